"""What a summary says of a sample's layout."""

from nnscit.data.factors import essential, is_nested
from nnscit.data.groups import NUMBERED_WITHIN
from nnscit.sample import Layout, Sample
from nnscit.summary import list_names

LINEAR = (
    "The adjustment is linear: Z is assumed to act only through its terms as written, as in "
    "regression, and only X's terms as written are tested. A curve or a product in Z that is not "
    "among them can pass for an effect of X."
)
# With fewer rows than this, allowing for overdispersion costs much of the evidence in a table.
FEW_ROWS = 30
FEW_COUNTS = (
    "Counts may be overdispersed, so it is the few rows that carry the evidence, and not the "
    "people behind them. If those are independent, give cases and non-cases a row each, with their "
    "numbers as freq_weights=."
)
SURVEY = (
    "The sampling units are taken to be drawn with replacement: no finite population correction, "
    "later stage or calibration is used."
)
STRATA = (
    "The strata narrow the errors of effects. The test does without that gain, which can only "
    "raise its p-value."
)


def layout_rows(layout: Layout) -> list[tuple[str, str]]:
    """Return lines with the number of events and Kish's effective sample size, if they apply."""
    rows = []
    if layout.events is not None:
        count = int(layout.events.sum())
        rows.append(("Events", f"{count:,}, and {len(layout.events) - count:,} censored"))
    if layout.sizes is not None:
        rows.append(
            ("Exposure" if layout.trials is None else "Trials", f"{layout.sizes.sum():,.6g} in all")
        )
    if (shares := layout.shares) is not None:
        size = 1 / (shares @ shares)
        rows.append(("Effective sample size", f"{size:,.0f}, from the survey weights"))
    if layout.strata is not None and (count := layout.strata[:, 0].max() + 1) > 1:
        rows.append(("Survey strata", f"{count:,}"))
    return rows


def absorbed_rows(layout: Layout) -> list[tuple[str, str]]:
    """Return a line that names the factors that the user asked to absorb, if there are any."""
    return [("Absorbed", list_names(layout.declared))] if layout.declared else []


def hypothesis(sample: Sample) -> str:
    """State the null hypothesis, with the columns as they were given."""
    x, y = (
        names[0] if len(names) == 1 else f"({list_names(names)})"
        for names in (sample.x.names, sample.y.names)
    )
    z = (sample.z_given or sample.z).names
    given = f" given {list_names(z)}" if z else ""
    return f"{y} is independent of {x}{given}{_qualifiers(sample.layout)}"


def _qualifiers(layout: Layout) -> str:
    """Return what a null hypothesis says of weights, of the kind of Y and of factors."""
    absorbed = f", with {list_names(layout.declared)} absorbed" if layout.declared else ""
    sizes = "in its rate" if layout.trials is None else "in its chance of success"
    of_y = f", {sizes}" * (layout.sizes is not None)
    of_y += ", in the hazard of those at risk at each time" * (layout.entry is not None)
    return " in the population" * (layout.weights is not None) + of_y + absorbed


def layout_notes(layout: Layout) -> list[str]:
    """Say which rows were left out, and which factors add nothing."""
    notes = []
    if layout.n_weightless:
        notes.append(f"{_rows(layout.n_weightless)} left out for a survey weight of zero.")
    if (factors := layout.absorbed) is None:
        return notes
    if count := factors.n_singletons:
        reason = "a singleton, alone in its absorbed level, says nothing"
        notes.append(f"{_rows(count)} left out: {reason}.")
    names, kept = factors.names, essential(factors.codes)
    for j in (j for j in range(factors.n_declared) if j not in kept):
        finer = next(i for i in kept if is_nested(factors.codes[i], factors.codes[j]))
        notes.append(f"{names[finer]!r} is nested in {names[j]!r}, which therefore adds nothing.")
    return notes


def assumptions(sample: Sample) -> list[str]:
    """State what a linear adjustment, a survey and absorbed factors assume."""
    layout, notes = sample.layout, [] if sample.flexible else [LINEAR]
    notes += [FEW_COUNTS] * (layout.sizes is not None and sample.nobs < FEW_ROWS)
    if layout.strata is not None:
        more = STRATA if layout.strata[:, 0].any() else NUMBERED_WITHIN * layout.dependent
        notes.append(f"{SURVEY} {more}".strip())
    if not layout.declared:
        return notes
    if layout.events is not None:
        strata = (
            f"Each level of {list_names(layout.declared)} has its own baseline hazard. Hazard "
            "ratios compare rows within the levels, but survival curves pool them."
        )
        return [*notes, strata]
    additive = (
        f"The effects of {list_names(layout.declared)} are assumed to add up, in these units, with "
        "each other and with Z's. In a difference in differences that is the assumption of "
        "parallel trends, without which units and dates would determine X and nothing could be "
        "tested."
    )
    independent = (
        "Rows are taken to be independent once those effects are removed. If a unit's errors "
        "persist, as in most panels, pass the units as groups= too."
    )
    return [*notes, additive] if layout.dependent else [*notes, additive, independent]


def require_information(layout: Layout) -> None:
    """Refuse a layout in which I(X;Y|Z) is not what the test is about."""
    if layout.declared:
        raise ValueError(
            "effect_size() does not take absorb=: the information given a factor is not that of "
            "what its additive effects leave. Use partial_effect(), or move the factors to Z."
        )
    if layout.events is not None:
        raise ValueError(
            "effect_size() does not take event=, since the information in a censored time depends "
            "on the follow-up. Use partial_effect(), which gives hazard ratios."
        )
    if layout.sizes is not None:
        raise ValueError(
            "effect_size() takes neither exposure= nor trials=, since the information in a count "
            "grows with those. Use partial_effect()."
        )
    if layout.weights is not None and layout.weights.min() < (1 - 1e-9) * layout.weights.max():
        raise ValueError(
            "effect_size() does not take survey_weights=, and would describe the sample and not "
            "the population. Use partial_effect()."
        )


def _rows(count: int) -> str:
    return "1 row was" if count == 1 else f"{count:,} rows were"
