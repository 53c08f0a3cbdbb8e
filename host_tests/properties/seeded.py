"""Random cases that are the same in every run.

Hypothesis would not do: it draws on the constants of whatever modules are loaded.
"""

from random import Random


def for_each_seed(count, check):
    for seed in range(count):
        try:
            check(Random(seed))
        except Exception as error:
            error.add_note(f"with seed {seed}")
            raise


def one_of_each(random, choices):
    return {key: random.choice(values) for key, values in choices.items()}
