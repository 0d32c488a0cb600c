"""The peer's half of ``benchmarks.scoring_peer``. It runs in the peer's own environment.

Reads a split from an .npz file, trains SGCN with the library's default sizes, and prints a line
of JSON at each checkpoint: the test AUC, and the time to train this far and score once.
"""

import json
import sys
import time

import numpy as np
import torch
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from torch_geometric_signed_directed.nn.signed import SGCN

CHECKPOINT_EPOCHS = 25


def clocks():
    return np.array([time.perf_counter(), time.process_time()])


def score(model, train, test):
    """Logistic regression on both ends' embeddings, as the library evaluates its models."""
    with torch.no_grad():
        embedding = model().numpy()
    known, asked = (np.hstack([embedding[e[:, 0]], embedding[e[:, 1]]]) for e in (train, test))
    return LogisticRegression(max_iter=1000).fit(known, train[:, 2]).predict_proba(asked)[:, 1]


def main(path, epochs):
    with np.load(path) as split:
        train, test = split["train"], split["test"]
    torch.manual_seed(0)
    began = clocks()
    model = SGCN(int(max(train.max(), test.max())) + 1, torch.from_numpy(train))
    optimizer = torch.optim.Adam(model.parameters(), lr=0.01, weight_decay=1e-5)
    for epoch in range(1, epochs + 1):
        optimizer.zero_grad()
        model.loss().backward()
        optimizer.step()
        if epoch % CHECKPOINT_EPOCHS == 0 or epoch == epochs:
            paused = clocks()
            p_positive = score(model, train, test)
            wall, cpu = clocks() - began
            auc = roc_auc_score(test[:, 2], p_positive)
            print(json.dumps({"epoch": epoch, "auc": auc, "wall": wall, "cpu": cpu}), flush=True)
            began += clocks() - paused  # earlier checkpoints are not charged to later ones


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
