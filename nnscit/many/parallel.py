"""Share hypotheses among joblib's workers, on this machine or a Dask cluster."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from nnscit._support.options import check_progress
from nnscit._support.progress import progress_bar
from nnscit.many.table import Hypothesis
from nnscit.many.tester import Tester, Verdict

# A task has at most this many hypotheses. A fit that they share is repeated once in each task;
# longer tasks leave workers idle at the end.
MAX_TASK = 25
# Short batches are cut finer, so that each worker has about this many tasks to even out.
TASKS_PER_WORKER = 8


def check_execution(n_jobs: object, progress: object) -> None:
    """Refuse a number of workers or a choice of progress bar that means nothing."""
    problem = f"n_jobs must be None, a positive integer or -1 for all cores, not {n_jobs!r}."
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, int | np.integer | None):
        raise TypeError(problem)
    if n_jobs == 0:
        raise ValueError(problem)
    check_progress(progress)


def attempt_all(
    tester: Tester, hypotheses: Sequence[Hypothesis], n_jobs: int | None, progress: bool | None
) -> dict[Hypothesis, Verdict]:
    """Return each hypothesis's verdict. Those that share fits are run one after another."""
    queue = sorted(set(hypotheses), key=lambda h: (sorted(h.z), h.y, h.x))
    verdicts = {}
    with progress_bar(len(queue), progress, counted=True) as tick:
        for finished in _run(tester, queue, n_jobs):
            verdicts.update(finished)
            tick(len(finished))
    return verdicts


def _run(
    tester: Tester, queue: list[Hypothesis], n_jobs: int | None
) -> Iterator[dict[Hypothesis, Verdict]]:
    """Yield the verdicts of each task as it ends."""
    from joblib import Parallel, delayed, effective_n_jobs  # joblib is slow to import.
    from joblib.parallel import get_active_backend

    backend = get_active_backend()[0]
    on_dask = type(backend).__name__ == "DaskDistributedBackend"
    if on_dask:
        backend = _never_alone(backend)
    workers = (
        backend.effective_n_jobs(n_jobs) if on_dask and n_jobs != 1 else effective_n_jobs(n_jobs)
    )
    if workers == 1 or not queue:
        yield from (_run_task(tester, [hypothesis]) for hypothesis in queue)
        return
    size = min(MAX_TASK, math.ceil(len(queue) / (TASKS_PER_WORKER * workers)))
    tasks = [queue[start : start + size] for start in range(0, len(queue), size)]
    streams = getattr(backend, "supports_return_generator", False)
    returned = "generator_unordered" if streams else "list"
    parallel = Parallel(n_jobs, backend if on_dask else None, batch_size=1, return_as=returned)
    run = delayed(_run_task)
    if tester.options.get("learner") is not None:
        from sklearn import get_config  # Slow to import.

        run = delayed(partial(_run_configured, get_config()))
    if on_dask:
        with _on_cluster(tester, backend.client) as remote:
            yield from parallel(run(remote, task) for task in tasks)
    else:
        yield from parallel(run(tester.restricted(task), task) for task in tasks)


def _never_alone(backend: Any) -> Any:
    """A Dask backend that claims two threads at least. With one, joblib would not use it at all."""

    def effective_n_jobs(self: Any, n_jobs: int | None) -> int:
        return max(int(type(backend).effective_n_jobs(self, n_jobs)), 2)

    eager = type("EagerBackend", (type(backend),), {"effective_n_jobs": effective_n_jobs})
    options = backend.submit_kwargs | {"wait_for_workers_timeout": backend.wait_for_workers_timeout}
    return eager(client=backend.client, **options)


def _run_task(tester: Tester, task: list[Hypothesis]) -> dict[Hypothesis, Verdict]:
    return {hypothesis: tester.attempt(hypothesis) for hypothesis in task}


def _run_configured(config: dict[str, Any], *arguments: Any) -> dict[Hypothesis, Verdict]:
    """Run a task under the caller's settings of scikit-learn, which hold in one thread only."""
    from sklearn import config_context

    with config_context(**config):
        return _run_task(*arguments)


@contextmanager
def _on_cluster(tester: Tester, client: Any) -> Iterator[Any]:
    """Send the tester to the cluster once, and give a future that tasks can take in its place.

    Scattered data is lost with the workers that hold it. The argument of a task stays with the
    scheduler, which hands it out again.
    """
    import dask

    with dask.config.set({"distributed.admin.large-graph-warning-threshold": 2**63}):
        remote = client.submit(_arrive, tester, pure=False)
    try:
        yield remote
    finally:
        remote.release()


def _arrive(tester: Tester) -> Tester:
    return tester
