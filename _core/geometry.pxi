# The sets of matrices that a rotation searches, as in Jennrich (2001, 2002).
#
# The criterion sees B = A U. The solver moves a point T, from which U follows.

cdef class Geometry:
    """Unit columns with U = T: reference vectors, on which B is the structure."""

    cdef Py_ssize_t q
    cdef double[:, ::1] u, scratch

    def __cinit__(self, Py_ssize_t q, *parameters, **named):
        self.q = q
        self.u, self.scratch = np.empty((q, q)), np.empty((q, q))

    cdef void retract(self, double[:, ::1] t) noexcept nogil:
        """Bring `t` back into the set."""
        cdef Py_ssize_t j
        for j in range(self.q):
            self.normalize(t, j)

    cdef void project(self, const double[:, ::1] t, double[:, ::1] x) noexcept nogil:
        """Reduce `x` to its part that is tangent to the set at `t`."""
        cdef Py_ssize_t j
        for j in range(self.q):
            rw_axpy(-rw_dot(&t[j, 0], &x[j, 0], self.q), &t[j, 0], &x[j, 0], self.q)

    cdef bint place(self, const double[:, ::1] t) noexcept nogil:
        """Set `u` for the point `t`. False if that is singular."""
        copy(t, self.u)
        return True

    cdef double pull_back(self, const double[:, ::1] t, double[:, ::1] g) noexcept nogil:
        """Convert a gradient in U to one in T. Return any penalty that T itself adds."""
        return 0.0

    cdef bint collapsed(self) noexcept nogil:
        """Whether a factor has become a combination of the others, at the last point placed."""
        return False

    cdef void normalize(self, double[:, ::1] t, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t i
        cdef double factor = 1.0 / sqrt(rw_dot(&t[j, 0], &t[j, 0], self.q))
        for i in range(self.q):
            t[j, i] *= factor


cdef class Orthogonal(Geometry):
    """T'T = I, with U = T."""

    cdef void retract(self, double[:, ::1] t) noexcept nogil:
        cdef Py_ssize_t j, k
        for j in range(self.q):
            for k in range(j):
                rw_axpy(-rw_dot(&t[k, 0], &t[j, 0], self.q), &t[k, 0], &t[j, 0], self.q)
            self.normalize(t, j)

    cdef void project(self, const double[:, ::1] t, double[:, ::1] x) noexcept nogil:
        cdef Py_ssize_t j, k
        cdef double[:, ::1] skew = self.scratch
        rw_inner(&t[0, 0], &x[0, 0], &skew[0, 0], self.q, self.q)
        for j in range(self.q):
            for k in range(j + 1):
                skew[j, k] = 0.5 * (skew[j, k] - skew[k, j])
                skew[k, j] = -skew[j, k]
        rw_product(&t[0, 0], &skew[0, 0], &x[0, 0], self.q, self.q)


cdef class Oblique(Geometry):
    """diag(T'T) = I, with U = inverse(T'), so that B is the pattern and T'T is Phi.

    Each pair of factors with a finite entry in `phi_target` adds its squared distance from it.
    """

    cdef const double[:, ::1] phi_target

    def __init__(self, q, const double[:, ::1] phi_target=None):
        self.phi_target = phi_target

    cdef bint place(self, const double[:, ::1] t) noexcept nogil:
        cdef Py_ssize_t j, k
        for j in range(self.q):
            for k in range(self.q):
                self.scratch[j, k] = t[k, j]
        return invert(self.scratch, self.u) != 0.0

    cdef double pull_back(self, const double[:, ::1] t, double[:, ::1] g) noexcept nogil:
        cdef Py_ssize_t j, k, q = self.q
        cdef double miss, penalty = 0.0
        rw_inner(&g[0, 0], &self.u[0, 0], &self.scratch[0, 0], q, q)
        for j in range(q):
            for k in range(q):
                self.scratch[j, k] = -self.scratch[j, k]
        rw_product(&self.u[0, 0], &self.scratch[0, 0], &g[0, 0], q, q)
        if self.phi_target is not None:
            for j in range(q):
                for k in range(q):
                    if j != k and isfinite(self.phi_target[j, k]):
                        miss = rw_dot(&t[j, 0], &t[k, 0], q) - self.phi_target[j, k]
                        penalty += 0.5 * miss * miss
                        rw_axpy(2.0 * miss, &t[k, 0], &g[j, 0], q)
        return penalty

    cdef bint collapsed(self) noexcept nogil:
        # A column's squared length is 1 / (1 - R^2) of its factor on the others.
        return rw_dot(&self.u[0, 0], &self.u[0, 0], self.q * self.q) > 1e6
