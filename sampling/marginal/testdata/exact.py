"""Writes exact.txt with mpmath: python3 exact.py > exact.txt

A row is a law, "|", then x, log CDF, log tail, density and E max(X-x, 0). A law
is a name and its fields in order, then Min and Max if it is truncated. The
points are floats near the quantiles at each of LEVELS, in both tails.
"""
import struct
from mpmath import *

mp.dps = 60
LEVELS = ["1e-300", "1e-40", "1e-9", "0.01", "0.3"]


def series(ratio):
    total, term, n = mpf(1), mpf(1), 0
    while term > total * eps:
        term *= ratio(n)
        total, n = total + term, n + 1
    return total


def beta_cdf(a, b, x, y):
    """I_x(a, b), by the hypergeometric series with positive terms."""
    direct = lambda a, b, x, y: x**a * y**b / (a * beta(a, b)) * series(lambda n: (a + b + n) * x / (a + 1 + n))
    if x < 0.9 and x < (a + 1) / (a + b + 2) or x < 1e-3 and b * x < 2000 or x < 0.9 and a + b < 5000:
        return direct(a, b, x, y)
    if x > (a + 1) / (a + b + 2):
        return 1 - direct(b, a, y, x)
    if a * y > 800:
        return direct(a, b, x, y) if y > 0.01 else mpf(10) ** -800  # only met while searching
    with workdps(mp.dps + 20 + int(a * y / 2)):
        return 1 - direct(b, a, y, 1 - y)


def gamma_tails(a, x):
    if x > a + 50:
        if a < 1e3:
            q = gammainc(a, x, inf, regularized=True)
        else:  # a finite sum, since these shapes are whole numbers
            q = x ** (a - 1) * exp(-x) / gamma(a) * series(lambda n: (a - 1 - n) / x)
        return 1 - q, q
    with workdps(mp.dps + 40):
        p = x**a * exp(-x) / gamma(a + 1) * series(lambda n: x / (a + 1 + n))
        return p, 1 - p


# Each law gives its support, CDF, tail, density and E max(X-x, 0).
def Normal(m, s):
    z = lambda x: max(-1e9, min(1e9, (x - m) / s))
    return -inf, inf, lambda x: ncdf(z(x)), lambda x: ncdf(-z(x)), lambda x: npdf(z(x)) / s, lambda x: s * (npdf(z(x)) - z(x) * ncdf(-z(x)))

def LogNormal(m, s):
    z = lambda x: (log(x) - m) / s
    return 0, inf, lambda x: ncdf(z(x)), lambda x: ncdf(-z(x)), lambda x: npdf(z(x)) / s / x, lambda x: exp(m + s * s / 2) * ncdf(s - z(x)) - x * ncdf(-z(x))

def Weibull(k, l):
    y = lambda x: min((x / l) ** k, 1e9)
    return 0, inf, lambda x: -expm1(-y(x)), lambda x: exp(-y(x)), lambda x: k * y(x) / x * exp(-y(x)), lambda x: l / k * gammainc(1 / k, y(x))

def Exponential(r):
    return Weibull(mpf(1), 1 / r)

def Gamma(a, r):
    Q = lambda a, x: gamma_tails(a, r * x)[1]
    return 0, inf, lambda x: gamma_tails(a, r * x)[0], lambda x: Q(a, x), lambda x: (r * x) ** a * exp(-r * x) / gamma(a) / x, lambda x: a / r * Q(a + 1, x) - x * Q(a, x)

def GeneralizedPareto(m, s, xi):
    h = lambda x: log1p(xi * (x - m) / s) / xi if xi else (x - m) / s
    return m, m - s / xi if xi < 0 else inf, lambda x: -expm1(-h(x)), lambda x: exp(-h(x)), lambda x: exp(-h(x)) / (s + xi * (x - m)), lambda x: exp(-h(x)) * (s + xi * (x - m)) / (1 - xi) if xi < 1 else inf

def Pareto(m, a):
    return m, inf, lambda x: 1 - (m / x) ** a, lambda x: (m / x) ** a, lambda x: a / x * (m / x) ** a, lambda x: x * (m / x) ** a / (a - 1) if a > 1 else inf

def Lomax(l, a):
    Q = lambda x: (1 + x / l) ** -a
    return 0, inf, lambda x: -expm1(-a * log1p(x / l)), Q, lambda x: a / (l + x) * Q(x), lambda x: (l + x) * Q(x) / (a - 1) if a > 1 else inf

def Gumbel(m, b):
    y = lambda x: exp(max(-1e9, min(20, (m - x) / b)))
    ein = lambda y: y * hyper([1, 1], [2, 2], -y)
    return -inf, inf, lambda x: exp(-y(x)), lambda x: -expm1(-y(x)), lambda x: y(x) * exp(-y(x)) / b, lambda x: b * ein(y(x))

def StudentT(m, s, nu):
    t = lambda x: (x - m) / s
    def Q(t):
        q = beta_cdf(nu / 2, mpf(0.5), nu / (nu + t * t), t * t / (nu + t * t)) / 2
        return q if t > 0 else 1 - q
    f = lambda t: (1 + t * t / nu) ** (-(nu + 1) / 2) / (sqrt(nu) * beta(nu / 2, 0.5))
    return -inf, inf, lambda x: Q(-t(x)), lambda x: Q(t(x)), lambda x: f(t(x)) / s, lambda x: s * ((nu + t(x) ** 2) / (nu - 1) * f(t(x)) - t(x) * Q(t(x))) if nu > 1 else inf

def Uniform(a, b):
    return a, b, lambda x: (x - a) / (b - a), lambda x: (b - x) / (b - a), lambda x: 1 / (b - a), lambda x: (b - x) ** 2 / (2 * (b - a))

def Beta(a, b):
    Q = lambda a, x: beta_cdf(b, a, 1 - x, x)
    return 0, 1, lambda x: beta_cdf(a, b, x, 1 - x), lambda x: Q(a, x), lambda x: x ** (a - 1) * (1 - x) ** (b - 1) / beta(a, b), lambda x: a / (a + b) * Q(a + 1, x) - x * Q(a, x)

def truncated(law, lo, hi):
    a, b, P, Q, f, E = law
    lo, hi = max(lo, a), min(hi, b)
    def mass(x, y):
        with workdps(400 if y - x < 1e-20 else 100):
            if x == a or y == b:
                return P(y) if x == a else Q(x)
            return P(y) - P(x) if P(y) < Q(x) else Q(x) - Q(y)
    total = mass(lo, hi)
    def excess(x):
        if hi == b:
            return E(x) / total
        if E(x) == inf:
            start = max(x, min(hi, 0) - 10)
            right = [start] + [p for p in [0] + [mpf(10) ** k for k in range(-2, 12)] if start < p < hi] + [hi]
            left = [x] + [-mpf(10) ** k for k in range(300, 1, -1) if x < -mpf(10) ** k] + [start]
            g = lambda s: (s - x) * f(s)
            with workdps(40):
                return (quad(g, right) + (quad(g, left) if x < start else 0)) / total
        with workdps(700):
            return (E(x) - E(hi) - (hi - x) * Q(hi)) / total
    return lo, hi, lambda x: mass(lo, x) / total, lambda x: mass(x, hi) / total, lambda x: f(x) / total, excess


def rank(x):
    n = struct.unpack("q", struct.pack("d", abs(float(x))))[0]
    return -n if x < 0 else n

def unrank(n):
    return mpf(struct.unpack("d", struct.pack("q", abs(n)))[0]) * (-1 if n < 0 else 1)

def locate(lo, hi, tail, level, sign):
    """A float at which tail is within a factor of 1.1 of level, if there is one."""
    i, j = rank(lo) + 1, rank(hi) - 1
    while i < j:
        m = (i + j) // 2
        x = unrank(m)
        with workdps(20):
            r = tail(x) / level
        if 0.9 < r < 1.1:
            return x if x == 0 or 1e-305 < abs(x) < 1e305 else None
        i, j = (i, m) if (r > 1) == (sign > 0) else (m + 1, j)


CASES = """Normal 0 1; Normal -3 0.25; LogNormal 0 1; LogNormal 2 0.01; LogNormal -5 12; Exponential 2.5
Gamma 1e-8 1; Gamma 0.005 1; Gamma 0.5 0.5; Gamma 1 3; Gamma 2.5 1; Gamma 12 1e-3; Gamma 20 1; Gamma 300 7; Gamma 1e5 1
Weibull 0.05 1; Weibull 0.5 2; Weibull 3 10; Weibull 80 1; Pareto 1 0.8; Pareto 2 1.5; Pareto 1e-3 40; Lomax 1 3; Lomax 5 1; Lomax 1e-20 0.95
GeneralizedPareto 0 1 0; GeneralizedPareto 0 1 1e-12; GeneralizedPareto 10 2 0.4; GeneralizedPareto 0 3 -0.01; GeneralizedPareto 0 2 -2
Gumbel 0 1; Gumbel 50 4; Uniform 0 3; Uniform -2 0
StudentT 0 1 0.5; StudentT 0 1 1; StudentT 0 1 1.05; StudentT 10 2 4; StudentT 0 1 19; StudentT 0 1 20; StudentT 0 1 200; StudentT 0 1 1e6
Beta 0.5 0.5; Beta 2 5; Beta 1e-6 3; Beta 0.02 0.03; Beta 40 0.05; Beta 300 700; Beta 2 1e6; Beta 12 15
Normal 0 1 9 inf; Normal 0 1 0 inf; Normal 0 1 -inf 0; Normal 0 1 -inf -50; Normal 0 1 -1 2; Normal 0 1 50 51; Normal 0 1 0 1e-9
LogNormal 0 2 10 1e4; Exponential 1 -1 0.01; Exponential 1 1000 inf; Gamma 2.5 1 1 30; Gamma 2.5 1 900 inf; Weibull 0.5 1 0 50
Pareto 1 0.8 1 1e9; Lomax 1 1.05 100 inf; StudentT 0 1 3 -inf 1; StudentT 0 1 0.7 -50 1e4; Gumbel 0 1 -inf -1; Beta 2 5 0.1 1"""

print("# Computed by exact.py, with mpmath at 60 digits or more.")
for case in CASES.replace("\n", ";").split(";"):
    name, *args = case.split()
    make, args = globals()[name], [mpf(float(a)) for a in args]
    k = make.__code__.co_argcount
    lo, hi, P, Q, f, E = truncated(make(*args[:k]), *args[k:]) if args[k:] else make(*args)
    points = {locate(lo, hi, tail, mpf(level), sign) for level in LEVELS for tail, sign in ((P, 1), (Q, -1))}
    for x in sorted(points - {None}):
        p, q = P(x), Q(x)
        logp, logq = (log(p), log1p(-p)) if p < q else (log1p(-q), log(q))
        print(case.strip(), "|", repr(float(x)), *(repr(float(v)) for v in (logp, logq, f(x), E(x))), flush=True)
