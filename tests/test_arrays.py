from kgres.compute.arrays import kernel


def test_a_kernel_runs_where_it_cannot_be_cached():
    without_a_file = eval("lambda number: number + 1")
    assert kernel(without_a_file)(1) == 2
