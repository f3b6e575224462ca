"""Factor scores, for the fitted rows and for new ones."""

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from tests.support.examples import UNEVEN, draw, nine_tests

ROWS = nine_tests().set_axis([f"pupil {i}" for i in range(301)])


@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("method", ["regression", "bartlett", "ten-berge"])
def test_new_rows_are_scored_with_the_fits_means_under_their_own_index(method, standardize):
    solution = rw.efa(ROWS, 3, standardize=standardize).rotate("quartimin")
    scores = solution.scores(method=method)
    assert scores.index.equals(ROWS.index)
    for new in (ROWS.iloc[[7]], ROWS.iloc[40:10:-3, ::-1].assign(note="text")):
        pd.testing.assert_frame_equal(solution.scores(new, method), scores.loc[new.index])


def test_an_array_is_scored_by_position():
    solution = rw.efa(ROWS, 3).rotate("varimax")
    np.testing.assert_allclose(solution.scores(ROWS.to_numpy()[:12]), solution.scores()[:12])


def test_bartletts_scores_are_unbiased():
    solution = rw.efa(ROWS, 3).rotate("quartimin")
    pure = ROWS.mean() + solution.loadings.T * ROWS.std()
    np.testing.assert_allclose(solution.scores(pure, "bartlett"), np.eye(3), atol=1e-10)


def test_component_and_canonical_scores_are_exact():
    solution = rw.pca(ROWS, 3).rotate("promax")
    np.testing.assert_allclose(solution.scores().cov(), solution.phi, atol=1e-12)
    x, y = ROWS.columns[::2], ROWS.columns[1::2]
    fit = rw.cca(ROWS, x, y, 2)
    unrotated, rotated = fit.rotate("none"), fit.rotate("quartimin")
    responses = ROWS[y] / ROWS[y].std()
    matched = unrotated.scores().corrwith(responses @ unrotated.y_weights)
    np.testing.assert_allclose(matched, fit.canonical_correlations[:2])
    partners = responses @ rotated.y_weights
    np.testing.assert_allclose(partners.cov(), rotated.phi)
    np.testing.assert_allclose(
        np.cov(responses.T, partners.T)[:4, 4:], rotated.y_loadings @ rotated.phi
    )


def test_a_row_that_was_dropped_keeps_its_place_and_is_reported():
    rows = ROWS.copy()
    rows.iloc[3, 2] = np.nan
    with pytest.warns(rw.DataWarning, match="Dropped 1 of 301"):
        solution = rw.efa(rows, 3, missing="listwise").rotate("varimax")
    with pytest.warns(rw.DataWarning, match="1 of 301 rows have missing values"):
        scores = solution.scores()
    assert scores.index[scores.isna().any(axis=1)].tolist() == ["pupil 3"]


def test_a_kept_gap_gets_the_regression_score_of_the_other_values():
    rows = ROWS.copy()
    rows.iloc[3, 2] = np.nan
    solution = rw.efa(rows, 3, missing="two-stage", standardize=False).rotate("varimax")
    seen = rows.columns.delete(2)
    weights = np.linalg.solve(solution.fit.matrix.loc[seen, seen], solution.structure.loc[seen])
    expected = (rows.iloc[3] - rows.mean())[seen] @ weights
    np.testing.assert_allclose(solution.scores().iloc[3], expected, atol=1e-8)


def test_ordinal_scores_follow_those_of_the_latent_variables():
    latent = draw(UNEVEN, 600)
    answers = latent.round().clip(-2, 2)
    solution = rw.efa(answers, 3, ordinal=list(answers.columns[1:])).rotate("varimax")
    continuous = rw.efa(latent, 3).rotate("varimax").align(solution).scores()
    assert (solution.scores().corrwith(continuous) > 0.94).all()
    with pytest.raises(rw.InputError, match="'v2' has an answer"):
        solution.scores(answers.assign(v2=3))


def test_a_fit_to_a_matrix_scores_given_rows_and_says_how_it_centred_them():
    solution = rw.efa(ROWS.corr(), 3, n_obs=301).rotate("varimax")
    with pytest.raises(rw.InputError, match="Pass the rows"):
        solution.scores()
    with pytest.warns(rw.DataWarning, match="among themselves"):
        scores = solution.scores(ROWS)
    np.testing.assert_allclose(scores, rw.efa(ROWS, 3).rotate("varimax").scores(), atol=1e-8)
