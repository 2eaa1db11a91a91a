package ci

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestCriticalInvertsTheCDF(t *testing.T) {
	for _, df := range []int{1, 9, 31, 99, 100, 5000} {
		for _, c := range []float64{0.5, 0.95, 0.999} {
			got := 1 - 2*distuv.StudentsT{Sigma: 1, Nu: float64(df)}.CDF(-Student(c, df).T)
			if math.Abs(got-c) > 1e-7 {
				t.Errorf("Student(%v, %d).T covers %v", c, df, got)
			}
		}
	}
}
