import os
import subprocess
import sys

import numpy as np
import pytest

import krelnet
from krelnet.engines.cuts import factoring, listing
from krelnet.engines.cuts.branching import walk
from krelnet.runtime.jit.kernels import choosing, kernel
from truth import any_instance, grouped_instance

RECORD = np.dtype([("size", np.int32), ("sum", np.float64)])


@kernel(unboxed=True)
def shuffle(table, records, same):
    row = table[1]
    row[0] = table[0, 1] + len(row)
    records[1].sum += table[1, 0] / records[0].size
    return same[1].sum + 0.1 ** records[1].size


@kernel(unboxed=True)
def last(values):
    return values[-1]


def test_rows_and_arguments_share_their_cells_and_all_are_written_back():
    outcomes = []
    for function in shuffle.interpreted, shuffle:
        table, records = np.arange(6).reshape(2, 3), np.array([(3, 0.5), (7, 0.25)], RECORD)
        outcomes.append((function(table, records, records), table.tolist(), records.tolist()))
    assert outcomes[0] == outcomes[1]


def test_an_index_from_the_end_is_refused():
    with pytest.raises(IndexError, match="from the end"):
        last.interpreted(np.ones(3))


@pytest.mark.parametrize("make", [any_instance, grouped_instance])
def test_the_cut_tree_and_factoring_agree_with_compiled_code_to_the_last_bit(make):
    unboxed, met = {walk.advance, factoring._explore, listing.add_terms}, set()

    def interpreted(kernel):
        met.add(kernel)
        return kernel.interpreted if kernel in unboxed else kernel.dispatcher

    for seed in range(80):
        answers = []
        for choice in interpreted, lambda kernel: kernel.dispatcher:
            with choosing(choice):
                results = [krelnet.solve(make(seed), method=name, seed=1) for name in ("auto", "cuts")]
            answers.append([(r.lower, r.unreliability, r.upper, r.details) for r in results])
        assert answers[0] == answers[1], seed
    assert met >= unboxed


def test_k_relnet_on_ieee_118_never_loads_numba(repository, tmp_path):
    script = (
        "import sys; from krelnet.cli.main import main; main(sys.argv[1:]); print('numba' in sys.modules)"
    )
    command = [sys.executable, "-c", script, "solve", "instances/ieee118.txt", "--method", "krelnet"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        command, cwd=repository, env=environment, capture_output=True, text=True, check=True
    )
    assert done.stdout.split()[-1] == "False"
