import gc

import pyarrow as pa

from locoopt.model import memo


def test_a_value_is_found_once_for_what_it_depends_on_and_goes_with_its_table():
    table, calls = pa.table({"a": [1]}), []

    def ask(*given):
        return memo.memo(table, "size", given, lambda: calls.append(given) or len(calls))

    assert [ask(pa.array([1]), 0), ask(pa.array([1]), 0), ask(pa.array([2]), 0), ask(pa.array([2]), 1)] == [1, 1, 2, 3]
    key, table = id(table), None
    gc.collect()
    assert key not in memo._kept
