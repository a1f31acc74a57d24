"""Runs the small trained models on a few rows, where NumPy's calls cost more than their sums."""

from libc.math cimport exp, pow

import numpy as np


cdef object as_doubles(values):
    return np.ascontiguousarray(values, np.float64)


cdef class Perceptron:
    """A three-layer sigmoid network, from the arrays of `railwatch.learning.network.Network`."""

    cdef const double[:, ::1] hidden_weights, output_weights
    cdef const double[::1] hidden_bias, output_bias
    cdef double[::1] hidden

    def __init__(self, hidden_weights, hidden_bias, output_weights, output_bias):
        self.hidden_weights, self.hidden_bias = as_doubles(hidden_weights), as_doubles(hidden_bias)
        self.output_weights, self.output_bias = as_doubles(output_weights), as_doubles(output_bias)
        self.hidden = np.empty(self.hidden_bias.shape[0])
        if not (
            0 < self.hidden.shape[0] == self.hidden_weights.shape[1] == self.output_weights.shape[0]
            and self.output_weights.shape[1] == self.output_bias.shape[0]
        ):
            raise ValueError("expected layers that fit each other")

    def predict(self, const double[::1] inputs):
        """Return the outputs for one row of inputs."""
        cdef Py_ssize_t units = self.hidden.shape[0], i, unit
        cdef double total
        cdef double* hidden = &self.hidden[0]
        if inputs.shape[0] != self.hidden_weights.shape[0]:
            raise ValueError(f"expected {self.hidden_weights.shape[0]} inputs")
        for unit in range(units):
            hidden[unit] = self.hidden_bias[unit]
        for i in range(inputs.shape[0]):
            for unit in range(units):
                hidden[unit] += inputs[i] * self.hidden_weights[i, unit]
        for unit in range(units):
            hidden[unit] = 1 / (1 + exp(-hidden[unit]))
        outputs = []
        for i in range(self.output_bias.shape[0]):
            total = self.output_bias[i]
            for unit in range(units):
                total += hidden[unit] * self.output_weights[unit, i]
            outputs.append(1 / (1 + exp(-total)))
        return outputs


cdef class FuzzyRules:
    """A Takagi-Sugeno model, from the arrays of `railwatch.learning.anfis.Anfis`."""

    cdef const double[:, ::1] centres, widths, slopes, consequents
    cdef double[::1] strengths, memberships, row

    def __init__(self, centres, widths, slopes, consequents):
        self.centres, self.widths = as_doubles(centres), as_doubles(widths)
        self.slopes, self.consequents = as_doubles(slopes), as_doubles(consequents)
        inputs, sets = np.shape(centres)
        if not (
            sets and np.shape(widths) == np.shape(slopes) == (inputs, sets)
            and np.shape(consequents) == (sets**inputs, inputs + 1)
        ):
            raise ValueError("expected a consequent for every combination of memberships")
        self.strengths, self.memberships, self.row = map(np.empty, (sets**inputs, sets, inputs))

    def predict(self, list rows):
        """Return one output for each row of inputs."""
        return [self.output(row) for row in rows]

    cdef double output(self, list row) except? -1:
        cdef Py_ssize_t inputs = self.centres.shape[0], sets = self.centres.shape[1]
        cdef Py_ssize_t rules = 1, i, k, rule
        cdef double distance, said, total = 0, weight = 0
        if len(row) != inputs:
            raise ValueError(f"expected {inputs} inputs")
        self.strengths[0] = 1
        for i in range(inputs):
            self.row[i] = row[i]
            for k in range(sets):
                distance = (self.row[i] - self.centres[i, k]) / self.widths[i, k]
                self.memberships[k] = 1 / (1 + pow(distance * distance, self.slopes[i, k]))
            # Backwards, so that each rule so far is read before its place is written.
            for rule in range(rules - 1, -1, -1):
                for k in range(sets - 1, -1, -1):
                    self.strengths[rule * sets + k] = self.strengths[rule] * self.memberships[k]
            rules *= sets
        for rule in range(rules):
            said = self.consequents[rule, inputs]
            for i in range(inputs):
                said += self.consequents[rule, i] * self.row[i]
            total, weight = total + self.strengths[rule] * said, weight + self.strengths[rule]
        return total / weight
