"""Train a PennyLane template in your own torch loop, and price a book with it."""

import pennylane as qml
import torch

import qcva_pl
from qcva_pl.training import QCBM, kl_divergence

case = qcva_pl.paper_case()
encoding = qcva_pl.encode(case)
target = torch.tensor(encoding.blocks["distribution"].target)
wires = encoding.modules["distribution"].ansatz.width

shape = qml.StronglyEntanglingLayers.shape(n_layers=3, n_wires=wires)
qcbm = QCBM.from_template(qml.StronglyEntanglingLayers, weight_shape=shape, wires=wires, seed=0)
optimiser = torch.optim.Adam(qcbm.parameters(), lr=0.05)
for _ in range(300):
    optimiser.zero_grad()
    loss = kl_divergence(qcbm(), target)
    loss.backward()
    optimiser.step()
print(f"KL divergence {loss.item():.1e}")

result = qcva_pl.run(case, encoding=encoding.with_modules(distribution=qcbm), seed=0)
print(result)
