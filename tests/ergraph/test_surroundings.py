import numpy as np

from kgres.ergraph.describe import describe
from tests.graphs import task_of, words


def test_the_neighbours_words_follow_from_the_whole_and_the_own():
    random, names = np.random.default_rng(0), words(8)
    turtle = "".join(f':{n} :name "{" ".join(random.choice(names, 2))}" .' for n in range(20))
    turtle += "".join(f":{a} :knows :{b} ." for a, b in random.integers(0, 17, (25, 2)))
    task = task_of(turtle, turtle)
    found = describe(task.left, task.right).surroundings

    graph, own = task.graphs[0], found.own.toarray()[:20]
    around = graph.matrix(1 / np.log2(1 + graph.degree[graph.neighbour])) @ own
    around /= np.linalg.norm(around, axis=1, keepdims=True).clip(1e-9)
    one, other = np.divmod(np.arange(400), 20)
    cosines = found.cosines(one, other + 20)[0]
    np.testing.assert_allclose(cosines, (around @ around.T).ravel(), atol=1e-5)
    assert (found.around()[:20].toarray() == (around > 0)).all()
    assert (found.isolated[:20] == (graph.degree == 0)).all() and found.isolated.any()
