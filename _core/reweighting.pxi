# How the variance of a correlation changes with a case's weight. The formulas and their letters are
# in rotwidgets.moments.reweighting, and the slots in polychoric.pxi.


def polychoric_variance_slopes(
    const double[:, ::1] counts,
    const int[::1] offsets,
    const double[::1] edges,
    const int[:, ::1] pairs,
    const double[::1] rho,
    const double[:, ::1] ratio,
    const double[:, ::1] indirect,
    const double[:, ::1] toward,
    double[:, ::1] in_counts,
    double[:, ::1] in_rho,
    double[:, ::1] in_edges,
):
    """Differentiate the sum over a pair's cells of n (h^2 / 2 - s g - ratio s^2).

    h is the score s plus both slots' `indirect` terms, and g the derivative of the cell's log
    probability as the thresholds move `toward`. These two arrays and `in_edges` are indexed by
    [slot, the other variable]. `in_rho` and `in_edges` are added to.
    """
    cdef Py_ssize_t pair, a, b, v, side, j, k, row, column, n_x, n_y
    cdef Py_ssize_t slot[2]
    cdef Py_ssize_t other[2]
    cdef double grid[PO_MAX_EDGES * PO_MAX_EDGES]
    cdef double first[2][2]  # of the log probability in an edge: [variable][lower or upper]
    cdef double count, r, log_mass, h, s, g, on_s, step, s_in_edge, g_in_edge, corner
    cdef const double* x
    cdef const double* y
    cdef int far_side
    cdef PoCell cell
    with nogil:
        for pair in range(pairs.shape[0]):
            j, k, r = pairs[pair, 0], pairs[pair, 1], rho[pair]
            x, n_x = &edges[offsets[j]], offsets[j + 1] - offsets[j]
            y, n_y = &edges[offsets[k]], offsets[k + 1] - offsets[k]
            po_cell_masses(x, n_x, y, n_y, r, grid)
            other[0], other[1] = k, j
            for a in range(n_x):
                for b in range(n_y):
                    row, column = offsets[j] + a, offsets[k] + b
                    count, h = counts[row, column], indirect[row, k] + indirect[column, j]
                    if count == 0 or a == n_x - 1 or b == n_y - 1:
                        in_counts[row, column] = in_counts[column, row] = h * h / 2
                        continue
                    log_mass = po_log_mass(grid[a * n_y + b], x + a, y + b, r)
                    cell = po_cell(x + a, y + b, r, log_mass)
                    slot[0], slot[1], s, g = row, column, cell.first, 0
                    for side in range(2):
                        first[0][side] = exp(po_log_along(x[a + side], y + b, r) - log_mass)
                        first[1][side] = exp(po_log_along(y[b + side], x + a, r) - log_mass)
                        for v in range(2):
                            first[v][side] *= 2 * side - 1
                            g += first[v][side] * toward[slot[v] + side, other[v]]
                    h += s
                    in_counts[row, column] = h * h / 2 - s * g - ratio[j, k] * s * s
                    in_counts[column, row] = in_counts[row, column]
                    on_s = h - g - 2 * ratio[j, k] * s
                    in_rho[j, k] += count * on_s * (cell.second - s * s)
                    for v in range(2):
                        for side in range(2):
                            step = toward[slot[v] + side, other[v]]
                            s_in_edge = cell.mixed[v][side] - s * first[v][side]
                            g_in_edge = -first[v][side] * (g + step * edges[slot[v] + side])
                            for far_side in range(2):
                                corner = (
                                    cell.corner[far_side][side] if v
                                    else cell.corner[side][far_side]
                                )
                                g_in_edge += corner * (
                                    toward[slot[1 - v] + far_side, other[1 - v]] - r * step
                                )
                            in_rho[j, k] -= count * s * step * s_in_edge
                            in_edges[slot[v] + side, other[v]] += count * (
                                on_s * s_in_edge - s * g_in_edge
                            )


cdef struct PoStep:
    # A direction in the arguments of one case's polyserial score.
    double rho
    double z
    double edge[2]


cdef inline PoStep po_step(
    const double* toward, double z, double lower, double upper
) noexcept nogil:
    """`toward` holds a change in rho, a shift of z and a stretch of z."""
    cdef PoStep step
    step.rho, step.z = toward[0], toward[1] + toward[2] * z
    step.edge[0], step.edge[1] = lower, upper
    return step


cdef inline double po_score_change(const PoCase* case, const PoStep* step) noexcept nogil:
    return (
        case.in_rho * step.rho
        + case.in_z * step.z
        + case.in_edge[0] * step.edge[0]
        + case.in_edge[1] * step.edge[1]
    )


cdef inline PoStep po_slopes_change(
    const PoCase* case, const PoStep* step, const double* edge, double z, double rho, double inverse
) noexcept nogil:
    """The change along `step` in the score's derivatives: `po_case`, differentiated by the line."""
    cdef PoStep change
    cdef int side
    cdef double d_u[2]
    cdef double cube = inverse * inverse * inverse
    cdef double d_inverse = rho * cube * step.rho, d_cube = 3 * inverse * inverse * d_inverse
    cdef double d_score = po_score_change(case, step), d_log_mass = 0
    cdef double u, slope, density, bend, lead, d_slope, d_density, d_bend, d_lead
    for side in range(2):
        d_u[side] = (step.edge[side] - rho * step.z - z * step.rho) * inverse
        d_u[side] += (edge[side] - rho * z) * d_inverse
        d_log_mass += case.density[side] * d_u[side]
    change.rho = change.z = 0
    for side in range(2):
        u, slope, density = case.u[side], case.slope[side], case.density[side]
        d_slope = (step.rho * edge[side] + rho * step.edge[side] - step.z) * cube
        d_slope += (rho * edge[side] - z) * d_cube
        d_density = -density * (u * d_u[side] + d_log_mass)
        bend, d_bend = u * slope + case.score, d_u[side] * slope + u * d_slope + d_score
        lead = 3 * rho * inverse * inverse - bend
        d_lead = 3 * inverse * (step.rho * inverse + 2 * rho * d_inverse) - d_bend
        change.rho += d_density * (edge[side] * cube + lead * slope) + density * (
            step.edge[side] * cube + edge[side] * d_cube + d_lead * slope + lead * d_slope
        )
        change.z += d_density * (bend * rho * inverse - cube) + density * (
            d_bend * rho * inverse + bend * (step.rho * inverse + rho * d_inverse) - d_cube
        )
        change.edge[side] = d_density * (rho * cube - bend * inverse) + density * (
            step.rho * cube + rho * d_cube - d_bend * inverse - bend * d_inverse
        )
    return change


def polyserial_variance_slopes(
    const int[:, ::1] slots,
    const double[:, ::1] z,
    const double[::1] edges,
    const double[:, ::1] rho,
    const double[:, :, ::1] toward,
    const double[:, ::1] edges_toward,
    const double[:, :, ::1] indirect,
    const double[::1] weights,
    double[:, :, ::1] out,
    double[:, ::1] in_edges,
):
    """Add these rows' derivatives of h^2 / 2 + g, in the layout of `toward` and `edges_toward`.

    h is the score plus the row's `indirect` term. g is the score's change as rho, a shift of z and
    a stretch of z move by toward[j, k, :], and the thresholds by edges_toward[slot, k].
    """
    cdef Py_ssize_t i, j, k, slot, side
    cdef double inverse, h, in_z
    cdef PoCase case
    cdef PoStep step, change
    with nogil:
        for j in range(slots.shape[1]):
            for k in range(z.shape[1]):
                inverse = 1 / sqrt((1 - rho[j, k]) * (1 + rho[j, k]))
                for i in range(z.shape[0]):
                    slot = slots[i, j]
                    if edges[slot] == PO_FAR or isnan(z[i, k]):
                        continue
                    case = po_case(&edges[slot], z[i, k], rho[j, k], inverse)
                    step = po_step(
                        &toward[j, k, 0], z[i, k], edges_toward[slot, k], edges_toward[slot + 1, k]
                    )
                    change = po_slopes_change(
                        &case, &step, &edges[slot], z[i, k], rho[j, k], inverse
                    )
                    h = case.score + indirect[i, j, k]
                    in_z = weights[i] * ((h + toward[j, k, 2]) * case.in_z + change.z)
                    out[j, k, 0] += weights[i] * (h * case.in_rho + change.rho)
                    out[j, k, 1] += in_z
                    out[j, k, 2] += in_z * z[i, k]
                    for side in range(2):
                        in_edges[slot + side, k] += weights[i] * (
                            h * case.in_edge[side] + change.edge[side]
                        )


def polyserial_score_changes(
    const int[:, ::1] slots,
    const double[:, ::1] z,
    const double[::1] edges,
    const double[:, ::1] rho,
    const double[:, :, ::1] toward,
    const double[:, ::1] edges_toward,
    double[:, :, ::1] scores,
    double[:, :, ::1] changes,
):
    """Write each row's score, and its g as in `polyserial_variance_slopes`; 0 if missing."""
    cdef Py_ssize_t i, j, k, slot
    cdef double inverse
    cdef PoCase case
    cdef PoStep step
    with nogil:
        for j in range(slots.shape[1]):
            for k in range(z.shape[1]):
                inverse = 1 / sqrt((1 - rho[j, k]) * (1 + rho[j, k]))
                for i in range(z.shape[0]):
                    slot = slots[i, j]
                    if edges[slot] == PO_FAR or isnan(z[i, k]):
                        scores[i, j, k] = changes[i, j, k] = 0
                        continue
                    case = po_case(&edges[slot], z[i, k], rho[j, k], inverse)
                    step = po_step(
                        &toward[j, k, 0], z[i, k], edges_toward[slot, k], edges_toward[slot + 1, k]
                    )
                    scores[i, j, k], changes[i, j, k] = case.score, po_score_change(&case, &step)


def pearson_variance_slopes(
    const double[:, ::1] z,
    const double[:, ::1] centre,
    const double[:, ::1] inverse_sd,
    const double[:, ::1] correlation,
    const double[::1] weights,
    double[:, :, ::1] out,
):
    """Add to out[j, k, :] these rows' h^2, and the derivatives of h^2 / 2 in r, in a shift of u and
    in a stretch of u. h is u v - r (u^2 + v^2) / 2, with u and v as in `pairwise_influence`."""
    cdef Py_ssize_t i, j, k
    cdef double u, v, h
    with nogil:
        for j in range(z.shape[1]):
            for i in range(z.shape[0]):
                for k in range(z.shape[1]):
                    u = (z[i, j] - centre[j, k]) * inverse_sd[j, k]
                    v = (z[i, k] - centre[k, j]) * inverse_sd[k, j]
                    h = u * v - 0.5 * correlation[j, k] * (u * u + v * v)
                    if j == k or isnan(h):
                        continue
                    out[j, k, 0] += weights[i] * h * h
                    h *= weights[i]
                    out[j, k, 1] -= 0.5 * h * (u * u + v * v)
                    out[j, k, 2] += h * (v - correlation[j, k] * u)
                    out[j, k, 3] += h * (v - correlation[j, k] * u) * u


def pearson_polynomials(
    const double[:, ::1] z,
    const double[:, ::1] centre,
    const double[:, ::1] inverse_sd,
    const double[:, ::1] correlation,
    const double[:, :, ::1] factors,
    double[:, :, ::1] out,
):
    """out[i, j, k] = factors[j, k, :] . (1, h, h^2, u, u^2) + factors[k, j, 3:] . (v, v^2), and 0
    if missing and on the diagonal. The letters are those of `pearson_variance_slopes`."""
    cdef Py_ssize_t i, j, k
    cdef double u, v, h, value
    with nogil:
        for i in range(z.shape[0]):
            for j in range(z.shape[1]):
                out[i, j, j] = 0
                for k in range(j):
                    u = (z[i, j] - centre[j, k]) * inverse_sd[j, k]
                    v = (z[i, k] - centre[k, j]) * inverse_sd[k, j]
                    h = u * v - 0.5 * correlation[j, k] * (u * u + v * v)
                    value = factors[j, k, 0] + h * (factors[j, k, 1] + h * factors[j, k, 2])
                    value += u * (factors[j, k, 3] + u * factors[j, k, 4])
                    value += v * (factors[k, j, 3] + v * factors[k, j, 4])
                    out[i, j, k] = out[i, k, j] = 0 if isnan(value) else value
