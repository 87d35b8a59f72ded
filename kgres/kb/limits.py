"""Limits on input. Each lies well above real use, and past it reading stops at once."""

MIB = 1 << 20

# Text is parsed in pieces of this size, which bounds the memory that parsing takes.
CHUNK_BYTES = 8 * MIB
# One line, literal or cell. A whole encyclopedia article has under 1 MiB.
MAX_LITERAL_BYTES = 8 * MIB
# What one file may unpack to: some 500 million triples, more than fits in memory.
MAX_UNPACKED_BYTES = 64 << 30
# Dumps pack 10 to 100 times and bombs 1,000 times or more. Small files may pack as they like.
MAX_PACKING_RATIO = 500
RATIO_FREE_BYTES = 32 * MIB
# A zip of gzipped files has two layers, and a tar.gz of them three.
MAX_ARCHIVE_LAYERS = 4
# Brackets or elements inside one another. Real files stay under 20.
MAX_NESTING = 200
# An XML entity abbreviates a namespace, so it is about as long as an IRI.
MAX_ENTITY_CHARS = 2048
