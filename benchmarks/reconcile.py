"""Accuracy and speed of the reconciliation service: python -m benchmarks.reconcile DATA_FOLDER"""

import argparse
import gzip
import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
import numpy as np
import polars as pl
import psutil
from sklearn.feature_extraction.text import TfidfVectorizer

from benchmarks.sets import sets_in, table
from datasets.generate import generate
from kgres.kb.vocabulary import local_name
from kgres.reading.load import load_kb
from kgres.reconcile.queries import Batch
from kgres.reconcile.service import Service

BATCH, BATCHES, ENTITIES = 10, 50, 100_000
MAX_QUERIES = 1_000
# The side that is served, and the properties that a user would map: the query's to the KB's.
RECORDS = {
    "restaurants": ("left", {"city": "city", "phone": "phone"}),
    "febrl4": ("left", {"date_of_birth": "date_of_birth", "postcode": "postcode"}),
    "dblp-scholar": ("left", {"year": "year", "authors": "authors"}),
    "walmart-amazon": ("right", {"brand": "brand", "modelno": "modelno"}),
    "freebase-dbpedia": ("right", {}),
    "airports": ("left", {"lat": "latitude", "lon": "longitude"}),
}


def queries_of(kb, entities, properties):
    found = {e: {"query": kb.entities["name"][e], "properties": []} for e in entities}
    values = kb.attributes.filter(pl.col("entity").is_in(list(found)))
    for entity, predicate, value, *_ in values.iter_rows():
        if pid := properties.get(local_name(kb.predicates[predicate])):
            found[entity]["properties"].append({"pid": pid, "v": value})
    return [found[entity] for entity in entities]


def firsts(service, queries):
    """The id of each query's first candidate, and whether it is a match."""
    found = []
    for at in range(0, len(queries), BATCH):
        batch = {str(n): query | {"limit": 1} for n, query in enumerate(queries[at : at + BATCH])}
        for answer in service.reconcile(Batch.model_validate(batch)).values():
            first = (answer["result"] or [{"id": None, "match": False}])[0]
            found.append((first["id"], first["match"]))
    return found


def nearest_names(kb, queries, analyzer):
    vectorizer = TfidfVectorizer(analyzer=analyzer, ngram_range=(3, 3))
    names = vectorizer.fit_transform(kb.entities["name"])
    cosines = vectorizer.transform([query["query"] for query in queries]) @ names.T
    return kb.entities["iri"].gather(np.ravel(cosines.argmax(axis=1))).to_list()


def without(file, iris, scratch):
    """The KB of this file of N-Triples, less these entities."""
    lines = gzip.decompress(file.read_bytes()).decode().split("\n")
    kept = (line for line in lines if iris.isdisjoint(re.findall("<([^>]*)>", line)))
    (scratch / "less.nt").write_text("\n".join(kept))
    return load_kb(scratch / "less.nt")


def accuracy(data, scratch):
    """Queries are entities that have a match. Then half the matches are taken from the KB."""
    for linking in sets_in(data):
        if linking.name not in RECORDS and not linking.name.startswith("names-"):
            continue
        served, mapped = RECORDS.get(linking.name, ("left", {}))
        asking, files = (
            ("right", linking.files) if served == "left" else ("left", linking.files[::-1])
        )
        kb, other = map(load_kb, files)
        gold = linking.gold.group_by(asking).agg(served).sort(asking)
        gold = gold.sample(min(MAX_QUERIES, gold.height), seed=0)
        true, entities = gold[served].to_list(), other.ids(gold[asking]).tolist()
        gone = {iri for iris in true[::2] for iri in iris}
        whole, lacking = Service(kb, ""), Service(without(files[0], gone, scratch), "")

        def share(found, true=true):
            return float(np.mean([id in iris for id, iris in zip(found, true, strict=True)]))

        for properties in ({}, mapped) if mapped else ({},):
            queries = queries_of(other, entities, properties)
            found, absent = firsts(whole, queries), firsts(lacking, queries[::2])
            matches = [id in iris for (id, match), iris in zip(found, true, strict=True) if match]
            yield [
                linking.name,
                ", ".join(properties.values()),
                len(queries),
                max(share(nearest_names(kb, queries, how)) for how in ("char", "char_wb")),
                share([id for id, _ in found]),
                f"{sum(matches)} of {len(matches)}",
                f"{sum(match for _, match in absent)} of {len(absent)}",
            ]


def clocks(server):
    """Seconds passed, and of CPU in client and server. Other load changes only the first."""
    served = sum(psutil.Process(server.pid).cpu_times()[:2])
    return np.array([time.perf_counter(), time.process_time() + served])


def speed(scratch):
    """Over HTTP. The queries are the generated KB's own entities, each with a letter left out."""
    generate(scratch, ENTITIES)
    kb = load_kb(scratch / "left.nt.gz")
    named = kb.entities.with_row_index().filter(pl.col("name") != "")
    entities = named["index"].sample(BATCH * BATCHES, seed=0).to_list()
    others = [p for at, p in enumerate(kb.predicates) if at not in kb.name_predicates]
    queries = queries_of(kb, entities, {local_name(p): p for p in others})
    queries = [query | {"query": query["query"][:2] + query["query"][3:]} for query in queries]
    vectorizer = TfidfVectorizer(analyzer="char_wb", ngram_range=(3, 3))
    names = vectorizer.fit_transform(kb.entities["name"]).T.tocsr()

    command = [sys.executable, "-m", "kgres", "reconcile", scratch / "left.nt.gz", "--port", "0"]
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            url, client = server.stdout.readline().strip(), httpx.Client(trust_env=False)
            print(f"{len(kb):,} entities, ready in {time.perf_counter() - started:.1f} s")

            def ask(batch, properties):
                cut = [query | {"properties": query["properties"][:properties]} for query in batch]
                form = {"queries": json.dumps(dict(enumerate(cut)))}
                client.post(url, data=form, timeout=60).raise_for_status()

            ways = {
                "nearest name by TF-IDF, in the same process": lambda batch: (
                    vectorizer.transform([query["query"] for query in batch]) @ names
                ).argmax(axis=1),
                "names": lambda batch: ask(batch, 0),
                "names and up to 2 properties": lambda batch: ask(batch, 2),
            }
            times = np.zeros((BATCHES, len(ways), 2))
            for row, column in np.ndindex(times.shape[:2]):
                started = clocks(server)
                list(ways.values())[column](queries[row * BATCH : (row + 1) * BATCH])
                times[row, column] = 1000 * (clocks(server) - started)
        finally:
            server.terminate()
    (median, slow), cpu = np.percentile(times[..., 0], (50, 95), axis=0), times[..., 1].mean(axis=0)
    for at, name in enumerate(ways):
        yield [name, *(f"{ms[at]:.0f}" for ms in (median, slow, cpu)), f"{cpu[at] / cpu[0]:.1f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", help="without it, only speed is measured")
    data = parser.parse_args().data
    with tempfile.TemporaryDirectory() as scratch:
        if data:
            header = ["set", "properties", "queries", "nearest name", "first candidate"]
            header += ["matches that are right", "matches when absent"]
            print(table(header, accuracy(data, Path(scratch))))
        header = [f"a batch of {BATCH}", "median ms", "95th percentile", "mean ms of CPU", "ratio"]
        print(table(header, speed(Path(scratch))))
