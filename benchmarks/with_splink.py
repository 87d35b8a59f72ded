"""Link two tables with Splink, unsupervised, for comparison.

usage: python -m benchmarks.with_splink LEFT.parquet RIGHT.parquet LINKS.csv
The tables have `unique_id` and the same text columns, the name first.
"""

import sys

import pyarrow.parquet as pq
import splink.comparison_library as comparisons
from splink import DuckDBAPI, Linker, SettingsCreator, block_on

if __name__ == "__main__":
    tables = [pq.read_table(path) for path in sys.argv[1:3]]
    name, *others = (column for column in tables[0].column_names if column != "unique_id")
    blocks = [block_on(f"left({name}, 8)"), block_on(f"right({name}, 8)")]
    settings = SettingsCreator(
        link_type="link_only",
        comparisons=[comparisons.JaroWinklerAtThresholds(column) for column in (name, *others)],
        blocking_rules_to_generate_predictions=blocks,
    )
    database = DuckDBAPI()
    linker = Linker([database.register(table) for table in tables], settings)
    linker.training.estimate_probability_two_random_records_match([block_on(name)], recall=0.5)
    linker.training.estimate_u_using_random_sampling(max_pairs=1e6, seed=0)
    second = f"left(regexp_replace({others[0]}, '[^a-z0-9]', '', 'g'), 10)"
    for rule in (block_on(name), block_on(second)):
        linker.training.estimate_parameters_using_expectation_maximisation(rule)
    found = linker.inference.predict(threshold_match_probability=0.5).as_duckdbpyrelation()
    found.select("unique_id_l, unique_id_r").write_csv(sys.argv[3])
