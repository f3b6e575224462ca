"""The hot loops of rotwidgets. Callers check their input; kernels trust shapes and drop the GIL."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport (
    INFINITY, M_PI, NAN, acos, erfc, exp, expm1, fabs, fmax, fmin, isfinite, isnan, log, sin, sqrt,
)
from libc.string cimport memcpy

# Every file is listed here, after those that it uses. None includes another.
include "linear.pxi"
include "criteria.pxi"
include "geometry.pxi"
include "solver.pxi"
include "extraction.pxi"
include "rowwise.pxi"
include "information.pxi"
include "pseudovalues.pxi"
include "resampling.pxi"
include "missing.pxi"
include "missing_products.pxi"
include "binormal.pxi"
include "polychoric.pxi"
include "reweighting.pxi"
