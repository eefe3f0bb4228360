"""Write what users of a release may have stored, with that release's own code.

    git worktree add ../release COMMIT
    .venv/bin/python tests/releases/write.py ../release

The files go into a folder beside this one, named after the version. They are never written again:
the tests here open them with every later version.
"""

import inspect
import json
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
RELEASES = sorted(path.parent.name for path in HERE.glob("*/interface.json"))
FORMULA = "y ~ x | a + g"
# The tests whose partial effects are stored, and the designs whose models are.
EFFECTS = ["adaptive", "absorbed", "surveyed", "censored", "learned"]
MODELS = ["panel", "absorbed", "surveyed", "censored"]
# Modules whose `__all__` is public, and the further paths that the docs name.
MODULES = ["nnscit", "nnscit.simulate"]
MODULES += [f"nnscit.interop.{name}" for name in ("causal_learn", "pgmpy", "r", "tigramite")]
PATHS = ["nnscit.summary.Summary", "nnscit.diagnostics.problems.Problem"]
PATHS += ["nnscit.partial_effect.PartialEffectResults"]


def table():
    """Numbers, labels and a missing value, with an effect of x on y."""
    rng = np.random.default_rng(0)
    a, e, f = rng.normal(size=(3, 72)).round(2)
    g = rng.choice(["north", "south", "west"], 72)
    data = pd.DataFrame({"x": a + e, "y": a**2 + 0.5 * e + f, "a": a, "g": g.astype(object)})
    data.loc[3, "a"] = np.nan
    return data


def designs():
    """A model of each design."""
    import nnscit

    rows = np.arange(72)
    data = table().assign(unit=rows // 6, step=rows % 6, day=rows, count=rows % 3 + 1)
    data = data.assign(
        weight=1 + rows % 5 / 2, life=np.exp(-data.y / 2).round(2), ended=rows % 4 > 0
    )
    roles = {
        "grouped": (FORMULA, {"groups": "unit"}),
        "timed": ("y ~ x | a + lag(y, 1)", {"time": "day"}),
        "panel": ("y ~ x | lag(a, 1)", {"groups": "unit", "time": "step"}),
        "counted": (FORMULA, {"freq_weights": "count"}),
        "absorbed": (FORMULA, {"groups": "unit", "absorb": ["unit", "step"]}),
        "surveyed": (FORMULA, {"survey_weights": "weight"}),
        "censored": ("life ~ x | a + g", {"event": "ended"}),
    }
    return {
        name: nnscit.CITest.from_formula(formula, data, missing="drop", **design)
        for name, (formula, design) in roles.items()
    }


def kinds():
    """X, Y and Z with each kind of dependence that a summary may name, besides a line."""
    z, e, f, other = np.random.default_rng(0).normal(size=(4, 120)).round(2)
    return {
        "curved": (z + e, z + e**2 + f / 2, z),
        "oscillating": (z + e, z + np.sin(4.5 * e) + f / 4, z),
        "modulated": (z + e, z * e + f / 2, z),
        "joint": (np.column_stack([e, other]), e * other + f / 2, z),
    }


def numbers():
    """The array on which causal-learn searches."""
    return table().dropna()[["x", "y", "a"]].to_numpy()


def objects():
    """Make one of each thing that can be pickled."""
    from causallearn.search.ConstraintBased.PC import pc
    from rpy2.robjects import r
    from sklearn.linear_model import Ridge

    import nnscit

    model = nnscit.CITest.from_formula(FORMULA, table(), missing="drop")
    data = table().dropna()
    tests = {m: model.fit(method=m, n_resamples=39, rng=1) for m in ("adaptive", "original", "crt")}
    tests |= {name: each.fit(n_resamples=39, rng=1) for name, each in designs().items()}
    tests |= {name: nnscit.ci_test(*xyz, n_resamples=39, rng=1) for name, xyz in kinds().items()}
    tests["learned"] = nnscit.ci_test(
        data.x, data.y, data.a, learner=Ridge(), n_resamples=39, rng=1
    )
    effects = {f"{name}_effect": tests[name].partial_effect() for name in EFFECTS}
    effects["subgroups_effect"] = tests["adaptive"].partial_effect(by="g")
    models = {f"{name}_model": designs()[name] for name in MODELS}
    in_r = r("function(x, y, z) abs(cor(x, y))")
    nnscit.interop.causal_learn.register()
    return (
        tests
        | effects
        | models
        | {
            "exact": nnscit.ci_test(data.x, data.y, data.g, n_resamples=39, rng=1),
            "r_statistic": model.fit(method="crt", statistic=in_r, n_resamples=39, rng=1),
            "model": model,
            "diagnostics": tests["adaptive"].diagnose(),
            "information_model": nnscit.MutualInfo(data.x, data.y, data.a),
            "effect_size": tests["adaptive"].effect_size(),
            "sampler_model": nnscit.NeighborSampler(data.x, data[["a", "g"]]),
            "sampler": nnscit.NeighborSampler(data.x, data[["a", "g"]]).fit(k=2),
            "block_sampler": tests["adaptive"].sampler,
            "summary": tests["adaptive"].summary(),
            "graph": pc(numbers(), indep_test="nnscit", show_progress=False),
            "pgmpy_test": nnscit.interop.pgmpy.NNSCIT(data),
        }
    )


def readings(thing):
    """Read what an object holds, through its public names, in a form that JSON keeps."""
    names = ["statistic", "pvalue", "pvalue_se", "null_distribution", "n_resamples", "method"]
    names += ["seed", "nobs", "n_dropped", "x_names", "y_names", "z_names", "estimate"]
    names += ["std_error", "k", "ok", "checks", "title", "notes", "pvalue_approx", "correlation"]
    read = {name: getattr(thing, name) for name in names if hasattr(thing, name)}
    read = {name: v for name, v in read.items() if not (isinstance(v, float) and np.isnan(v))}
    if hasattr(thing, "summary"):
        read["summary"] = thing.summary().as_text()
    if hasattr(thing, "curve"):
        read |= {"params": thing.params.to_dict(), "bse": thing.bse.to_dict()}
        read["curve"] = thing.curve().to_dict("list")
    if hasattr(thing, "sample"):
        read["sample"] = thing.sample(rng=0)
    return json.loads(json.dumps(read, default=lambda array: array.tolist()))


def parameters(function):
    """List each parameter's name, kind and default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def interface():
    """Map each public path to its parameters, or to None if users do not call it."""
    paths = [f"{module}.{name}" for module in MODULES for name in resolve_name(module).__all__]
    found = {}
    for path in paths + PATHS:
        thing = resolve_name(path)
        found[path] = parameters(thing) if inspect.isfunction(thing) else None
        if inspect.isclass(thing) and not issubclass(thing, Warning):
            names = [*vars(thing), *getattr(thing, "__dataclass_fields__", ())]
            for name in (name for name in names if not name.startswith("_")):
                member = getattr(thing, name, None)
                found[f"{path}.{name}"] = parameters(member) if inspect.isroutine(member) else None
            if not any(name.startswith("_") for name in inspect.signature(thing).parameters):
                found[path] = parameters(thing)
    return found


def write_cache(path):
    """Have causal-learn save its cache of p-values."""
    from causallearn.utils.cit import CIT

    test = CIT(numbers(), "nnscit", cache_path=str(path))
    test(0, 1, [2])
    test(0, 2)
    test.last_time_cache_saved = 0
    test.save_to_local_cache()


def main(checkout):
    sys.path.insert(0, str(checkout))
    environment = os.environ | {"PYTHONPATH": str(checkout), "RETICULATE_PYTHON": sys.executable}
    import nnscit

    assert Path(nnscit.__file__).is_relative_to(checkout), nnscit.__file__
    folder = HERE / nnscit.__version__
    folder.mkdir()
    with tempfile.TemporaryDirectory() as library:
        install = ["R", "CMD", "INSTALL", f"--library={library}", checkout / "r_wrapper"]
        subprocess.run(install, check=True)
        subprocess.run(["Rscript", HERE / "write.R", library, folder], check=True, env=environment)
    made = objects()
    for name, thing in made.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(thing))
    write_cache(folder / "causal_learn_cache.json")
    listed = {"readings": {k: readings(v) for k, v in made.items()}, "interface": interface()}
    for name, entries in listed.items():
        lines = ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        (folder / f"{name}.json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
