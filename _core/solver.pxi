# The rotation loop: limited-memory BFGS steps along a geometry, with a backtracking line search.

cpdef enum Outcome:
    CONVERGED = 0
    UNFINISHED = 1
    COLLAPSED = 2
    FAILED = 3

cdef enum:
    MEMORY = 8


cdef class Solver:
    """Minimizes one criterion over one geometry. All buffers are allocated here, once."""

    cdef Kernel kernel
    cdef Geometry geometry
    cdef Py_ssize_t p, q, n_pairs
    cdef double[:, ::1] loadings, slopes, gradient, direction, trial, trial_gradient
    cdef double[:, ::1] moves, changes
    cdef double[::1] curvatures, shares

    def __cinit__(self, Kernel kernel, Geometry geometry):
        cdef Py_ssize_t p = kernel.p, q = kernel.q
        self.kernel, self.geometry, self.p, self.q = kernel, geometry, p, q
        cdef double[:, :, ::1] tall = np.empty((2, q, p)), square = np.empty((4, q, q))
        self.loadings, self.slopes = tall[0], tall[1]
        self.gradient, self.direction = square[0], square[1]
        self.trial, self.trial_gradient = square[2], square[3]
        self.moves, self.changes = np.empty((MEMORY, q * q)), np.empty((MEMORY, q * q))
        self.curvatures, self.shares = np.empty(MEMORY), np.empty(MEMORY)

    def __call__(
        self, const double[:, :, ::1] unrotated, double[:, :, ::1] points,
        double tolerance, Py_ssize_t max_steps,
    ):
        """Move each of `points` to a minimum, in place. Return the values and the outcomes.

        `unrotated` holds one matrix of shape (q, p) for each point, or one for all.
        """
        cdef Py_ssize_t k, n = points.shape[0]
        cdef bint shared = unrotated.shape[0] == 1
        cdef double scale = 0.0
        values, outcomes = np.empty(n), np.empty(n, dtype=np.intc)
        cdef double[::1] f = values
        cdef int[::1] outcome = outcomes
        with nogil:
            for k in range(n):
                if k == 0 or not shared:
                    scale = self.typical_slope(unrotated[k])
                outcome[k] = self.descend(
                    unrotated[0 if shared else k], points[k], &f[k], scale, tolerance, max_steps
                )
        return values, outcomes

    cdef double typical_slope(self, const double[:, ::1] a) except? -1 nogil:
        """|A| |G| at an arbitrary rotation: the unit in which a gradient counts as small."""
        cdef Py_ssize_t j, k, size = self.p * self.q
        for j in range(self.q):
            for k in range(self.q):
                self.trial[j, k] = (j == k) + 0.5 * sin(1.0 + j + 2.0 * k * k) / sqrt(self.q)
        self.geometry.retract(self.trial)
        rw_product(&a[0, 0], &self.trial[0, 0], &self.loadings[0, 0], self.p, self.q)
        self.kernel.evaluate(self.loadings, self.slopes)
        return sqrt(rw_dot(&a[0, 0], &a[0, 0], size)) * sqrt(
            rw_dot(&self.slopes[0, 0], &self.slopes[0, 0], size)
        )

    cdef double evaluate(
        self, const double[:, ::1] a, const double[:, ::1] t, double[:, ::1] gradient
    ) except? -1 nogil:
        """The criterion at `t`, and its gradient along the geometry."""
        if not self.geometry.place(t):
            return INFINITY
        rw_product(&a[0, 0], &self.geometry.u[0, 0], &self.loadings[0, 0], self.p, self.q)
        cdef double value = self.kernel.evaluate(self.loadings, self.slopes)
        rw_inner(&a[0, 0], &self.slopes[0, 0], &gradient[0, 0], self.p, self.q)
        value += self.geometry.pull_back(t, gradient)
        self.geometry.project(t, gradient)
        return value

    cdef void choose_direction(self, const double[:, ::1] t, double scale) noexcept nogil:
        """Apply the inverse of the remembered curvature to the gradient (two-loop recursion)."""
        cdef Py_ssize_t i, k, m, size = self.q * self.q
        cdef Py_ssize_t oldest = max(self.n_pairs - <Py_ssize_t>MEMORY, 0)
        cdef double *d = &self.direction[0, 0]
        cdef double factor = 4.0 / scale
        copy(self.gradient, self.direction)
        for k in range(self.n_pairs - 1, oldest - 1, -1):
            m = k % MEMORY
            self.shares[m] = rw_dot(&self.moves[m, 0], d, size) / self.curvatures[m]
            rw_axpy(-self.shares[m], &self.changes[m, 0], d, size)
        if self.n_pairs:
            m = (self.n_pairs - 1) % MEMORY
            factor = self.curvatures[m] / rw_dot(&self.changes[m, 0], &self.changes[m, 0], size)
        for i in range(size):
            d[i] *= factor
        for k in range(oldest, self.n_pairs):
            m = k % MEMORY
            factor = self.shares[m] - rw_dot(&self.changes[m, 0], d, size) / self.curvatures[m]
            rw_axpy(factor, &self.moves[m, 0], d, size)
        self.geometry.project(t, self.direction)

    cdef bint remember(self, const double[:, ::1] t) noexcept nogil:
        """Store the step from `t` to the trial point. At negative curvature, clear the history."""
        cdef Py_ssize_t j, k, m = self.n_pairs % MEMORY
        for j in range(self.q):
            for k in range(self.q):
                self.moves[m, j * self.q + k] = self.trial[j, k] - t[j, k]
                self.changes[m, j * self.q + k] = self.trial_gradient[j, k] - self.gradient[j, k]
        self.curvatures[m] = rw_dot(&self.moves[m, 0], &self.changes[m, 0], self.q * self.q)
        self.n_pairs = self.n_pairs + 1 if self.curvatures[m] > 0.0 else 0
        return self.n_pairs > 0

    cdef int descend(
        self, const double[:, ::1] a, double[:, ::1] t, double *value,
        double scale, double tolerance, Py_ssize_t max_steps,
    ) except -1 nogil:
        cdef Py_ssize_t _step, size = self.q * self.q
        cdef double *d = &self.direction[0, 0]
        cdef double *g = &self.gradient[0, 0]
        cdef double slope, length, step, trial_value, noise, boldness = 1.0
        self.n_pairs = 0
        self.geometry.retract(t)
        value[0] = self.evaluate(a, t, self.gradient)
        for _step in range(max_steps):
            slope = sqrt(rw_dot(g, g, size))
            if not isfinite(value[0] + slope + scale):
                return FAILED
            if self.geometry.collapsed():
                return COLLAPSED
            if slope <= tolerance * scale:
                return CONVERGED
            self.choose_direction(t, scale)
            slope, length = rw_dot(g, d, size), sqrt(rw_dot(d, d, size))
            step = fmin(boldness, 0.5 / length)
            # Near a minimum the value is flat to rounding while the gradient still shows the way.
            noise = 1e-13 * (fabs(value[0]) + scale)
            while True:
                copy(t, self.trial)
                rw_axpy(-step, d, &self.trial[0, 0], size)
                self.geometry.retract(self.trial)
                trial_value = self.evaluate(a, self.trial, self.trial_gradient)
                if trial_value <= value[0] - 1e-4 * step * slope + noise:
                    break
                step *= 0.3
                if not step * length > 1e-17:
                    return UNFINISHED
            boldness = 1.0 if self.remember(t) else 4.0 * step
            copy(self.trial, t)
            copy(self.trial_gradient, self.gradient)
            value[0] = trial_value
        return UNFINISHED
