"""The rotations as a menu offers them: by family, each with a line of help."""

from collections.abc import Mapping

FAMILIES = {
    "Usually uncorrelated factors": {
        "varimax": "The classic: a few large loadings on each factor.",
        "quartimax": "One large loading for each item. Favours a big first factor.",
        "equamax": "Like varimax, with factors of more equal size.",
        "parsimax": "Weighs simple items and simple factors equally.",
        "factor-parsimony": "Makes the factors simple, whatever the items do.",
        "orthomax": "Slide gamma from quartimax (0) to varimax (1) and on.",
    },
    "Correlated factors": {
        "quartimin": "Direct oblimin, as in R. For that of SPSS, choose Kaiser.",
        "oblimin": "Quartimin at gamma 0. SPSS says delta, and uses Kaiser.",
        "promax": "Varimax, then tilted to shrink the small loadings.",
        "geomin": "The default of Mplus. Tolerates cross-loadings.",
        "cf": "Slide kappa from simple items (0) to simple factors (1).",
    },
    "A general factor": {
        "bifactor": "A general factor beside group factors.",
        "bigeomin": "Bifactor, but tolerates cross-loadings.",
    },
    "Less common": {
        "target": "As near as possible to the pattern that you gave.",
        "simplimax": "Makes a chosen number of loadings small.",
        "infomax": "Each item tells as much as it can about its factor.",
        "bentler": "A simple pattern, whatever the factors' sizes.",
        "oblimax": "Pushes loadings to the extremes. Often unstable.",
        "covarimin": "An early oblique varimax. Keeps correlations low.",
        "entropy": "Gathers the variance in few loadings.",
        "mccammon": "Minimum entropy, with factors of more equal size.",
        "tandem1": "Correlated items share a factor. Shows a general one.",
        "tandem2": "Uncorrelated items do not share a factor.",
    },
    "No rotation": {
        "none": "The factors as they were extracted.",
        "principal": "Each factor takes as much variance as it can.",
    },
}
_HELP = {name: line for family in FAMILIES.values() for name, line in family.items()}


def help_for(name: str) -> str:
    """Return a rotation's line of help, if it has one."""
    return _HELP.get(name, "")


def grouped(offered: Mapping[str, str]) -> dict[str, dict[str, str]]:
    """Return labels by family. A rotation that has no family stands last."""
    groups = {
        title: {name: offered[name] for name in family if name in offered}
        for title, family in FAMILIES.items()
    }
    groups["Other"] = {name: label for name, label in offered.items() if name not in _HELP}
    return {title: group for title, group in groups.items() if group}
