"""Plain-language names for the blocks of estimates."""

_WORDS = {
    "phi": "factor correlations",
    "structure": "structure coefficients",
    "variance": "explained variance",
    "cross_loadings": "cross-loadings",
    "means": "latent means",
    "ave": "average variance extracted",
    "htmt": "heterotrait-monotrait ratios",
    "weights": "score coefficients",
    "y_loadings": "responses' loadings",
    "y_weights": "responses' coefficients",
    "difference": "differences in loadings",
    "phi_difference": "differences in factor correlations",
    "phi12": "correlations between the rotations' factors",
}


def in_words(block: str) -> str:
    """Such as "Second: factor correlations" for "second.phi"."""
    side, _, name = block.rpartition(".")
    words = _WORDS.get(name, name.replace("_", " "))
    text = f"{side}: {words}" if side else words
    return text[0].upper() + text[1:]
