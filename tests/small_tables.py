"""Tables whose oracle has three wires, and so trains and compiles in a moment."""

SMALL = {
    "name": "small",
    "recovery": 0.4,
    "dates": [1.0],
    "probability": [[0.1, 0.2, 0.3, 0.4]],
    "exposure": [[0.0, 90.0, 20.0, 50.0]],
    "discount": [0.95],
    "default": [0.02],
}
