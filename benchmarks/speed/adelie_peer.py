"""Solve the paths in a file with adelie. first_stage.py runs this in adelie's own environment."""

import sys
import time

import adelie
import numpy as np


def main(problem_file: str, result_file: str) -> None:
    problem = np.load(problem_file)
    design, sizes = np.asfortranarray(problem["design"]), problem["sizes"]
    matrix = adelie.matrix.dense(design, method="naive", n_threads=1)
    seconds, paths = 0.0, []
    for response, penalties in zip(problem["responses"], problem["penalties"], strict=True):
        start = time.process_time()
        state = adelie.grpnet(
            matrix,
            adelie.glm.gaussian(response),
            groups=np.cumsum(sizes) - sizes,
            penalty=np.ones(len(sizes)),
            lmda_path=penalties,
            intercept=False,
            early_exit=False,
            progress_bar=False,
            n_threads=1,
        )
        seconds += time.process_time() - start
        paths.append(state.betas.toarray())
    np.savez(result_file, seconds=seconds / len(paths), paths=paths)


if __name__ == "__main__":
    main(*sys.argv[1:])
