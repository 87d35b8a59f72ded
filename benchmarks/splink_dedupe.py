"""Splink 5 on a table from `datasets.duplicates`, as the peer of `benchmarks.speed`.

usage: python benchmarks/splink_dedupe.py TABLE.csv PAIRS.csv    (with `pip install splink`)
The model is written for this table's columns. DuckDB reads and writes the files itself, which is
Splink's leanest way, and the pairs are not clustered.
"""

import sys

import duckdb
import splink
from splink import block_on
from splink import comparison_library as compare


def main(table, output):
    connection = duckdb.connect()
    connection.read_csv(table, all_varchar=True).create("people")
    model = splink.SettingsCreator(
        "dedupe_only",
        unique_id_column_name="id",
        comparisons=[
            compare.NameComparison("name"),
            compare.DateOfBirthComparison("born", input_is_string=True),
            compare.ExactMatch("phone"),
            compare.ExactMatch("occupation").configure(term_frequency_adjustments=True),
        ],
        blocking_rules_to_generate_predictions=[*map(block_on, ("phone", "name", "born"))],
    )
    linker = splink.Linker(splink.DuckDBAPI(connection).register("people"), model)
    learn = linker.training
    learn.estimate_probability_two_random_records_match([block_on("phone")], recall=0.7)
    learn.estimate_u_using_random_sampling(max_pairs=1e6, seed=0)
    learn.estimate_parameters_using_expectation_maximisation(block_on("phone"))
    learn.estimate_parameters_using_expectation_maximisation(block_on("name"))
    pairs = linker.inference.predict(threshold_match_probability=0.5)
    pairs.as_duckdbpyrelation().select("id_l", "id_r").write_csv(output)


if __name__ == "__main__":
    main(*sys.argv[1:])
