package result

import "errors"

// Close frees the temporary files that hold the points of large sweeps.
func (r *Run) Close() error {
	var errs []error
	for _, sweep := range r.Sweeps {
		errs = append(errs, sweep.Points.Close())
	}
	return errors.Join(errs...)
}
