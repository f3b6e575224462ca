# Fitting the factor model by Newton's method on the uniquenesses alone.
#
# For given uniquenesses the best loadings are eigenvectors, and the discrepancy depends on the
# remaining eigenvalues t (Jennrich and Robinson, 1969; Joreskog, 1977):
#   maximum likelihood   x = log psi,  eigenvalues of Psi^-1/2 S Psi^-1/2,  f = sum(t - log t - 1)
#   least squares        x = psi,      eigenvalues of S - Psi,              f = sum(t^2) / 2

cdef class Extraction:
    """Fits q factors to matrices of order p, by maximum likelihood or by least squares."""

    cdef Py_ssize_t p, q, n_rest
    cdef bint likelihood
    cdef Spectrum spectrum
    cdef double[:, ::1] hessian, projector, scaled, product
    cdef double[::1] x, trial, lowest, gradient, step, weights

    def __cinit__(self, Py_ssize_t p, Py_ssize_t q, bint likelihood):
        self.p, self.q, self.likelihood = p, q, likelihood
        self.spectrum = Spectrum(p)
        cdef double[:, :, ::1] square = np.empty((4, p, p))
        self.hessian, self.projector = square[0], square[1]
        self.scaled, self.product = square[2], square[3]
        cdef double[:, ::1] flat = np.empty((6, p))
        self.x, self.trial, self.lowest = flat[0], flat[1], flat[2]
        self.gradient, self.step, self.weights = flat[3], flat[4], flat[5]

    def __call__(self, const double[:, ::1] s, const double[::1] start, double bound):
        """Return loadings (p, q), uniquenesses, the discrepancy, and whether it converged.

        No uniqueness goes below `bound` times its variance.
        """
        loadings, uniquenesses = np.zeros((self.p, self.q)), np.empty(self.p)
        cdef double[:, ::1] a = loadings
        cdef double[::1] psi = uniquenesses
        cdef double value
        cdef bint converged
        with nogil:
            converged = self.fit(s, start, bound, 0.0, a, psi, &value)
        return loadings, uniquenesses, value, converged

    def each(
        self, const double[:, :, ::1] s, const double[:, ::1] starts, double bound, double enough
    ):
        """Stacks of loadings and uniquenesses for a stack of matrices, and which converged.

        A fit ends early once no entry of its gradient is above `enough`.
        """
        cdef Py_ssize_t k, n = s.shape[0]
        loadings, uniquenesses = np.zeros((n, self.p, self.q)), np.empty((n, self.p))
        outcomes = np.empty(n, dtype=np.intc)
        cdef double[:, :, ::1] a = loadings
        cdef double[:, ::1] psi = uniquenesses
        cdef int[::1] converged = outcomes
        cdef double value
        with nogil:
            for k in range(n):
                converged[k] = self.fit(s[k], starts[k], bound, enough, a[k], psi[k], &value)
        return loadings, uniquenesses, outcomes != 0

    cdef int fit(
        self, const double[:, ::1] s, const double[::1] start, double bound, double enough,
        double[:, ::1] a, double[::1] psi, double *value,
    ) except -1 nogil:
        cdef double size, least = 1.0 if self.likelihood else 0.0
        cdef Py_ssize_t i, j, m
        for i in range(self.p):
            self.lowest[i], self.x[i] = bound * s[i, i], fmax(start[i], bound * s[i, i])
            if self.likelihood:
                self.lowest[i], self.x[i] = log(self.lowest[i]), log(self.x[i])
        cdef bint converged = self.descend(s, enough, value)
        for i in range(self.p):
            psi[i] = exp(self.x[i]) if self.likelihood else self.x[i]
            for j in range(self.p - self.n_rest):
                m = self.p - 1 - j
                size = (self.spectrum.values[m] - least) * (psi[i] if self.likelihood else 1.0)
                a[i, j] = self.spectrum.vectors[m, i] * sqrt(size)
        return converged

    cdef double evaluate(self, const double[:, ::1] s, const double[::1] x) noexcept nogil:
        """The discrepancy at `x`. It leaves the eigenvectors in `spectrum`."""
        cdef Py_ssize_t i, j
        cdef double[:, ::1] matrix = self.spectrum.vectors
        cdef double[::1] eigenvalues = self.spectrum.values, scales = self.weights
        cdef double value = 0.0
        for i in range(self.p):
            scales[i] = exp(-0.5 * x[i]) if self.likelihood else 1.0
        for i in range(self.p):
            for j in range(self.p):
                matrix[i, j] = s[i, j] * scales[i] * scales[j]
            if not self.likelihood:
                matrix[i, i] -= x[i]
        self.n_rest = self.p
        if not self.spectrum.decompose():
            return NAN
        while self.n_rest > self.p - self.q and eigenvalues[self.n_rest - 1] > self.likelihood:
            self.n_rest -= 1
        for j in range(self.n_rest):
            value += eigenvalues[j] - log(eigenvalues[j]) - 1.0 if self.likelihood else 0.5 * eigenvalues[j] ** 2
        return value

    cdef double differentiate(self, const double[:, ::1] s) noexcept nogil:
        """Fill `gradient`, with zeros where a bound holds. Return its largest entry, unit-free."""
        cdef Py_ssize_t i, m
        cdef double[:, ::1] w = self.spectrum.vectors
        cdef double largest = 0.0
        self.gradient[:] = 0.0
        for m in range(self.n_rest):
            for i in range(self.p):
                self.gradient[i] += (self.likelihood - self.spectrum.values[m]) * w[m, i] * w[m, i]
        for i in range(self.p):
            if self.x[i] <= self.lowest[i] and self.gradient[i] >= 0.0:
                self.gradient[i] = 0.0
            largest = fmax(largest, fabs(self.gradient[i]) / (1.0 if self.likelihood else s[i, i]))
        return largest

    cdef void weigh_rest(self, double[:, ::1] out) noexcept nogil:
        """out = V diag(weights) V', with V the eigenvectors that are not factors."""
        cdef Py_ssize_t i, m
        for m in range(self.n_rest):
            for i in range(self.p):
                self.scaled[m, i] = self.weights[m] * self.spectrum.vectors[m, i]
        multiply(
            False, True, self.p, self.p, self.n_rest,
            &self.scaled[0, 0], &self.spectrum.vectors[0, 0], &out[0, 0],
        )

    cdef int assemble(self, bint exact) except -1 nogil:
        """Fill `hessian`: its value at a perfect fit, which is cheap and never indefinite, or exact."""
        cdef Py_ssize_t i, j, m, n
        cdef double[:, ::1] w = self.spectrum.vectors, h = self.hessian
        cdef double[::1] t = self.spectrum.values
        self.weights[:] = 1.0
        self.weigh_rest(self.projector)
        if exact and self.likelihood:
            self.weights[:] = t
            self.weigh_rest(h)
        else:
            copy(self.projector, h)
        for i in range(self.p):
            for j in range(self.p):
                h[i, j] *= self.projector[i, j]
        for n in range(self.n_rest, self.p if exact else 0):
            if self.p > 200:
                allow_interrupt()
            for m in range(self.n_rest):
                self.weights[m] = (t[m] - 1.0) * (t[m] + t[n]) if self.likelihood else 2.0 * t[m]
                self.weights[m] /= fmin(t[m] - t[n], -1e-14 * t[n])
            self.weigh_rest(self.product)
            for i in range(self.p):
                for j in range(self.p):
                    h[i, j] += w[n, i] * w[n, j] * self.product[i, j]
        return 0

    cdef int choose_step(self, bint exact) except -1 nogil:
        """Solve for the Newton step in the free uniquenesses. Return 0 if there is none."""
        cdef Py_ssize_t i, j
        self.assemble(exact)
        for i in range(self.p):
            self.hessian[i, i] += 1e-10 * self.hessian[i, i] + 1e-18
            if self.x[i] <= self.lowest[i] and self.gradient[i] == 0.0:
                for j in range(self.p):
                    self.hessian[i, j] = self.hessian[j, i] = i == j
        self.step[:] = self.gradient
        return solve_definite(self.p, &self.hessian[0, 0], &self.step[0])

    cdef int descend(self, const double[:, ::1] s, double enough, double *value) except -1 nogil:
        cdef Py_ssize_t i, _step
        cdef double slope = INFINITY, before, length, reach, trial_value, noise
        cdef bint exact = False
        value[0] = self.evaluate(s, self.x)
        for _step in range(500):
            if not isfinite(value[0]):
                return False
            if self.p > 200:
                allow_interrupt()
            before, slope = slope, self.differentiate(s)
            if slope < fmax(enough, 1e-12) or (slope < 1e-9 and slope > 0.5 * before):
                return True
            # The exact Hessian costs q times as much, so a large problem defers it until needed.
            exact = exact or slope > 0.02 * before or (slope < 0.2 and self.p * self.q <= 200)
            if not ((exact and self.choose_step(True)) or self.choose_step(False)):
                self.step[:] = self.gradient
            reach = 0.0
            for i in range(self.p):
                reach = fmax(reach, fabs(self.step[i]) / (2.0 if self.likelihood else s[i, i]))
            length = fmin(1.0, 1.0 / reach)
            noise = 1e-14 * self.spectrum.values[self.p - 1] * sqrt(2.0 * self.p * fabs(value[0]))
            noise += 1e-15 * self.p * self.likelihood
            while True:
                for i in range(self.p):
                    self.trial[i] = fmax(self.x[i] - length * self.step[i], self.lowest[i])
                trial_value = self.evaluate(s, self.trial)
                if trial_value <= value[0] + noise:
                    break
                length *= 0.4
                if not length * reach > 1e-13:
                    self.evaluate(s, self.x)
                    return slope < 1e-8
            self.x[:] = self.trial
            value[0] = trial_value
        return slope < 1e-8
