"""Python's messages in R's terms."""

import re

PHRASES = {
    'missing="drop"': "na.action = na.omit",
    "make the column categorical, or write C(...) in a formula": "use factor()",
    "with NaN for missing values": "with NA for missing values",
    "with NaN or None for missing values": "with NA for missing values",
    "None, a non-negative integer, a NumPy Generator or a SeedSequence": (
        "NULL or a non-negative whole number"
    ),
    "pass an array": "pass a matrix without column names",
    "a callable (z, rng) -> x": "a function(z)",
    "a callable (x, y, z) -> float": "a function(x, y, z)",
    "at random, with the rng that it is given": "at random, and not call set.seed()",
    'method="adaptive"': 'method = "adaptive"',
    'adjust="linear"': 'adjust = "linear"',
    'kind="sampler"': 'kind = "sampler"',
    "With n_resamples=": "With n_resamples = ",
    "at alpha=": "at alpha = ",
    "under 'fdr_bh'": "under 'BH'",
    "under 'fdr_by'": "under 'BY'",
    "under 'simes-hochberg'": "under 'hochberg'",
    "NaN or infinite": "missing or infinite",
    "Values of type ndarray": "A list",
    "}, or with the attribute latent=True in networkx": "}",
    "by NaN": "by NA",
    "method's pvalue_approx": "method's p.value.approx",
    "groups=": "cluster =",
    "time=": "time =",
    "absorb=": "absorb =",
    "survey_weights=": "survey_weights =",
    "With event=": "With a censored time",
    "event=": "event =",
    **{f"{role}=": f"{role} =" for role in ("survey_strata", "entry", "exposure", "trials")},
    **{f'scale="{name}"': f'scale = "{name}"' for name in ("difference", "ratio", "odds")},
    **{f'average="{name}"': f'average = "{name}"' for name in ("treated", "all")},
    "average=": "average =",
    "partial_effect=True": "partial_effect = TRUE",
    "freq_weights=": "weights =",
    "freq_weights": "weights",
    "groups must be": "cluster must be",
    'kind="residuals"': 'kind = "residuals"',
    'kind="curve"': 'kind = "curve"',
    "curve() and plot()": "$curve and plot()",
    "features={...}": "features = list(...)",
    "params are": "coef() gives",
    "by=": "by =",
    "given=": "given =",
    "NeighborSampler": "neighbor_sample()",
    "rng": "seed",
    "None": "NULL",
    "True": "TRUE",
    "False": "FALSE",
    "nan": "NA",
}

# Quoted text is matched first, so that the user's names and labels stay as they are.
_PATTERN = re.compile(
    r"(?<!\w)(?:'[^']*'|" + "|".join(map(re.escape, PHRASES)) + r")(?:(?<==)|(?!\w))"
)
_LISTED_Z = re.compile(r"given Z = \[(.*?)\]:")


def reword(message: str) -> str:
    """Replace the names of Python's options and values by R's.

    >>> reword("progress must be True, False or None, not 'None'.")
    "progress must be TRUE, FALSE or NULL, not 'None'."
    """
    message = _LISTED_Z.sub(r"given Z = c(\1):", message).replace("' of groups", "' of cluster")
    return _PATTERN.sub(lambda match: PHRASES.get(match[0], match[0]), message)
