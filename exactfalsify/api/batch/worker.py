"""A local worker process: it takes jobs from the batch that started it, until that closes the pipe."""

import contextlib
import os
import pickle
import sys

from exactfalsify.api.batch.steps import settle


def serve() -> None:
    outcomes = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing a solver prints can corrupt an outcome
    with contextlib.suppress(EOFError, BrokenPipeError), outcomes:
        while True:
            pickle.dump(settle(*pickle.load(sys.stdin.buffer)), outcomes)
            outcomes.flush()


if __name__ == "__main__":
    serve()
