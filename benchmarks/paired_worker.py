"""The half of paired.py that imports the package under test.

Its arguments are that package's folder, perhaps --slopes, and a file that lists data sets. The
answers replace that list.
"""

import math
import os
import pickle
import sys
import time
import warnings
from pathlib import Path

RESAMPLES = 999


def answer(nnscit, path, with_slope):
    x, y, z, options = pickle.loads(path.read_bytes())
    with warnings.catch_warnings(record=True, action="always") as said:
        start = time.process_time()
        seed = int(path.stem) + 1
        try:
            res = nnscit.ci_test(
                x, y, z, n_resamples=RESAMPLES, rng=seed, progress=False, **options
            )
        except ValueError as error:
            print(f"{path.name} was refused: {error}", file=sys.stderr)
            return {"p": 1.0, "warned": True, "seconds": 0.0, "slope": math.nan}
        found = {"p": res.pvalue, "seconds": time.process_time() - start, "slope": math.nan}
        found["warned"] = any(each.category is nnscit.NNSCITWarning for each in said)
        if with_slope:
            try:
                found["slope"] = res.partial_effect().summary_frame().pvalue.min()
            except ValueError:  # Y has no units, or Z determines X.
                return found
    return found


def main():
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    sys.path[0] = sys.argv[1]
    import nnscit

    assert Path(nnscit.__file__).is_relative_to(sys.argv[1]), nnscit.__file__
    file, with_slope = Path(sys.argv[-1]), "--slopes" in sys.argv
    paths = pickle.loads(file.read_bytes())
    file.write_bytes(pickle.dumps({path: answer(nnscit, Path(path), with_slope) for path in paths}))


if __name__ == "__main__":
    main()
