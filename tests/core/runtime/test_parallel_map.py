import itertools
import multiprocessing
import os
import signal
import sys
import threading
import time

import pytest

from treemt.core.runtime import parallel, workers
from treemt.core.runtime.errors import InputError, TreemtError
from treemt.core.runtime.parallel import chunks, default_jobs, ordered_map, ready_chunks

PATIENCE = 60  # seconds; only a hang takes this long

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def slow_if_even(number):
    time.sleep(0.005 * (number % 2 == 0))
    return number


def process_id(_):
    return os.getpid()


def fail_at_three(number):
    if number == 3:
        raise InputError("trees", 4, "unbalanced")
    return slow_if_even(number)


def die_at_three(number):
    return os._exit(7) if number == 3 else number


def then_fail(items):
    yield from items
    raise InputError("trees", 4, "unbalanced")


def nested(number):
    return sum(ordered_map(abs, range(number), 2))


@pytest.fixture(autouse=True)
def no_worker_is_left():
    yield
    assert not multiprocessing.active_children()


@pytest.mark.parametrize("jobs", [1, 2, 3])
@pytest.mark.parametrize("count", [0, 1, 2, 30])
def test_results_keep_their_order(jobs, count):
    assert list(ordered_map(slow_if_even, iter(range(count)), jobs)) == list(range(count))


def test_items_and_results_larger_than_a_socket_buffer():
    items = [letter * 3_000_000 for letter in (b"a", b"b", b"c")]
    assert list(ordered_map(bytes.upper, items, 2)) == [item.upper() for item in items]


def test_where_the_work_is_done(monkeypatch):
    monkeypatch.setattr(parallel, "_QUIET", PATIENCE)
    here = os.getpid()
    assert set(ordered_map(process_id, range(5), 1)) == {here}
    assert set(ordered_map(process_id, [0], 2)) == {here}
    assert set(ordered_map(process_id, iter([0]), 2)) == {here}
    assert here not in set(ordered_map(process_id, range(5), 2))


def test_workers_run_at_the_same_time():
    barrier = multiprocessing.get_context(workers.START_METHOD).Barrier(2)
    start = {"initializer": barrier.wait, "initargs": (PATIENCE,)}
    assert len(set(ordered_map(process_id, range(2), 2, **start))) == 2


def test_map_inside_a_worker():
    assert list(ordered_map(nested, [3, 4], 2)) == [3, 6]


@pytest.mark.parametrize(("jobs", "method"), [(1, None), (2, None), (2, "spawn")])
def test_initializer_runs_before_the_function(monkeypatch, tmp_path, jobs, method):
    monkeypatch.setattr(workers, "START_METHOD", method or workers.START_METHOD)
    monkeypatch.chdir(tmp_path.parent)
    results = ordered_map(os.path.abspath, "ab", jobs, initializer=os.chdir, initargs=(tmp_path,))
    assert list(results) == [str(tmp_path / "a"), str(tmp_path / "b")]


def test_failure_of_the_initializer_is_raised(tmp_path):
    with pytest.raises(FileNotFoundError):
        list(ordered_map(abs, range(5), 2, initializer=os.chdir, initargs=(tmp_path / "absent",)))


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("count", [3, 9], ids=["of the items", "of the function"])
def test_exception_follows_the_earlier_results(jobs, count):
    results = ordered_map(fail_at_three, then_fail(range(count)), jobs)
    assert list(itertools.islice(results, 3)) == [0, 1, 2]
    with pytest.raises(InputError, match="^trees:4: unbalanced$"):
        next(results)


def test_result_that_cannot_be_sent_is_an_error():
    with pytest.raises(TypeError, match="memoryview"):
        list(ordered_map(memoryview, [b"a", b"b"], 2))


def test_dead_worker_is_an_error():
    results = ordered_map(die_at_three, itertools.count(), 2)
    assert list(itertools.islice(results, 3)) == [0, 1, 2]
    with pytest.raises(TreemtError, match=r"worker process died \(exit status 7\)"):
        next(results)


def test_look_ahead_is_bounded():
    source = itertools.count()
    results = ordered_map(abs, source, 2)
    assert next(results) == 0
    time.sleep(0.1)
    assert next(source) < 20
    results.close()


def test_closing_ends_busy_workers():
    results = ordered_map(time.sleep, [0, 3600, 3600], 2)
    next(results)
    assert len(multiprocessing.active_children()) == 2
    results.close()
    assert not multiprocessing.active_children()


FILTER = """
    import itertools, sys
    from treemt.core.runtime.parallel import ordered_map, ready_chunks
    if __name__ == "__main__":
        batches = ready_chunks((line for line in sys.stdin.buffer), 100)
        if sys.argv[2] == "peek":
            batches = itertools.chain([next(batches)], batches)
        for text in ordered_map(b"".join, batches, int(sys.argv[1])):
            print(text.decode().strip(), flush=True)
            if b"stop" in text:
                break
"""


@pytest.mark.parametrize(("jobs", "start"), [("1", ""), ("2", ""), ("2", "peek")])
def test_filter_answers_each_line_and_exits_with_its_input_open(start_python, jobs, start):
    process = start_python(FILTER, jobs, start, bufsize=0)
    for word in b"one", b"two", b"stop":
        process.stdin.write(word + b"\n")
        assert process.stdout.readline().strip() == word
    assert process.wait(PATIENCE) == 0
    assert process.stderr.read() == b""


BUSY = """
    import os, sys, time
    from treemt.core.runtime import workers
    from treemt.core.runtime.parallel import ordered_map
    def work(_):
        os.write(1, b"busy\\n")
        time.sleep(3600)
    if __name__ == "__main__":
        workers.START_METHOD = sys.argv[1]
        try:
            list(ordered_map(work, range(9), 2))
        except KeyboardInterrupt:
            sys.exit(130)
"""


@posix_only
@pytest.mark.parametrize("method", ["fork", "spawn"])
@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
def test_workers_end_with_their_parent(start_python, method, how):
    process = start_python(BUSY, method, process_group=0)
    assert [process.stdout.readline(), process.stdout.readline()] == [b"busy\n"] * 2
    if how == "ctrl-c":
        os.killpg(process.pid, signal.SIGINT)
    else:
        process.kill()
    # The pipes end only once every worker has let go of them.
    assert process.communicate(timeout=PATIENCE) == (b"", b"")
    assert process.returncode == (130 if how == "ctrl-c" else -signal.SIGKILL)


@pytest.mark.parametrize("cut", [chunks, ready_chunks])
def test_chunks_of_a_source_that_never_pauses(monkeypatch, cut):
    monkeypatch.setattr(parallel, "_QUIET", PATIENCE)
    assert list(cut([], 2)) == []
    assert list(cut([None, 0, 1, 2], 2)) == [[None, 0], [1, 2]]
    failing = cut(then_fail(range(3)), 2)
    assert [next(failing), next(failing)] == [[0, 1], [2]]
    with pytest.raises(InputError):
        next(failing)


def test_closing_ready_chunks_closes_the_source():
    closed = threading.Event()

    def source():
        try:
            yield from itertools.count()
        finally:
            closed.set()

    batches = ready_chunks(source(), 3)
    next(batches)
    batches.close()
    assert closed.wait(PATIENCE)


def test_default_jobs_respects_a_cpu_quota(monkeypatch, tmp_path):
    monkeypatch.setattr(parallel, "_CPU_QUOTA", tmp_path / "cpu.max")
    cores = default_jobs()
    assert 1 <= cores <= os.cpu_count()
    for quota, expected in ("max 100000", cores), ("50000 100000", 1):
        (tmp_path / "cpu.max").write_text(quota)
        assert default_jobs() == expected
