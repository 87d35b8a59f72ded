"""From evidence to match probabilities. Start reading at `resolve`.

| term | means |
|---|---|
| pair | a left and a right entity that may be the same. Its `ends` are their ids, its key both |
| row | a pair's position in the arrays, which all have one item for each pair |
| rival | another pair of one of a pair's two entities |
| anchor | a pair that is clearly a match by its text alone; the first examples to learn from |
| score | the log-odds of a pair's own evidence. Self-training learns its weights in each task |
| the cut | the fitted model that turns scores into probabilities; its log-odds are the `verdict` |
| leftover | a pair that leads only because nothing else wants its entities |
| conflict | a difference that true matches do not have, and that rejects a pair |
| fixed | decided by a seed, an answer or a rule |
| in scope | may be asked about and exported |
| junction | an entity that is a mere id, and joins others |
| merge | within one KB, the joining of two clusters; it takes the place of competing with rivals |
| detail | within one KB, a nameless entity that belongs to another, as an address does |
| signs | the named inputs of a fitted model |
"""
