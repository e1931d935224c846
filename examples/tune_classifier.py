"""Tune a support vector machine on scikit-learn's digits. Needs scikit-learn and pandas.

Raise `max_evals` and run it again: it goes on from tuning.jsonl.
"""

from sklearn.datasets import load_digits
from sklearn.model_selection import cross_val_score, train_test_split
from sklearn.svm import SVC

import fastpso

images, digits = load_digits(return_X_y=True)
train, test, train_digits, test_digits = train_test_split(
    images, digits, train_size=600, random_state=0
)
BOUNDS = {
    "C": fastpso.Log(1e-2, 1e3),
    "gamma": fastpso.Log(1e-6, 1),
    "kernel": fastpso.Choice(["rbf", "poly", "sigmoid"]),
}


def accuracy(params):
    folds = cross_val_score(SVC(**params), train, train_digits, cv=3)
    return fastpso.Outcome(folds.mean(), spread=folds.std())


if __name__ == "__main__":
    result = fastpso.maximize(
        accuracy, BOUNDS, method="auto", max_evals=40, workers=2, log="tuning.jsonl", seed=1
    )
    trials = fastpso.load_log("tuning.jsonl")
    print(trials.nlargest(5, "fun")[[*BOUNDS, "fun", "spread", "seconds"]])
    unseen = SVC(**result.params).fit(train, train_digits).score(test, test_digits)
    print(f"accuracy on unseen digits: {unseen:.1%}")
