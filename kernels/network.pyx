"""A streaming convolutional network with 8-bit weights."""

import math

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int8_t, int32_t, uint8_t
from libc.string cimport memcpy, memmove, memset

from kernels.vector cimport ALIGNMENT, OCTET, PANEL, Affine, Primitives, chosen, padded

cdef enum:
    CHUNK = 16  # steps that share one pass over the weights
    MAX_INPUTS = 1 << 16  # keeps the sums of products within 32 bits


cdef _aligned(shape, dtype):
    """Zeros that start on a cache line, so that no vector lies across two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    cdef uint8_t[::1] room = np.zeros(size + ALIGNMENT, np.uint8)
    start = -<size_t>&room[0] % ALIGNMENT
    return room.base[start : start + size].view(dtype).reshape(shape)


cdef class Layer:
    """Maps a step's [positions, channels] to another's, looking only backwards in time."""

    cdef const Primitives *simd
    cdef readonly int inputs, outputs
    cdef int history  # earlier steps that are kept in front of the present ones
    cdef float[:, ::1] steps  # [history + CHUNK, inputs]
    cdef Layer shortcut, following
    cdef int shortcut_delay

    cdef allocate(self, int inputs, int outputs, int history):
        self.simd, self.inputs, self.outputs, self.history = chosen(), inputs, outputs, history
        self.steps = _aligned((history + CHUNK, inputs), np.float32)

    def add_input_of(self, Layer earlier not None, int delay):
        """Add what `earlier` received `delay` steps ago to this layer's output."""
        if earlier.inputs != self.outputs or not 0 <= delay <= earlier.history:
            raise ValueError("a shortcut must have the same width, and stay within the history")
        self.shortcut, self.shortcut_delay = earlier, delay

    cdef void apply(self, int count, float *out) noexcept nogil:
        pass

    cdef void run(self, int count, float *result) noexcept nogil:
        """This layer and all that follow it."""
        cdef int i
        cdef const float *earlier
        cdef float *out = result
        if self.following is not None:
            out = &self.following.steps[self.following.history, 0]
        self.apply(count, out)
        if self.shortcut is not None:
            earlier = &self.shortcut.steps[self.shortcut.history - self.shortcut_delay, 0]
            for i in range(count * self.outputs):
                out[i] += earlier[i]
        if self.following is not None:
            self.following.run(count, result)
        if self.history:
            memmove(&self.steps[0, 0], &self.steps[count, 0], self.history * self.inputs * sizeof(float))


cdef class Convolution(Layer):
    """weights: int8 [outputs, taps, window, channels], to be multiplied by scales [outputs].

    The window slides over the positions. With one tap and one position, this is a dense layer.
    """

    cdef Affine affine
    cdef int taps, span, hop, places, units
    cdef int8_t[::1] weights
    cdef int32_t[::1] spares
    cdef const float[:, ::1] constants
    cdef float[::1] patch
    cdef float[:, ::1] ranges, products
    cdef uint8_t[:, ::1] codes

    def __init__(self, weights, scales, biases, int positions, int stride, bint rectify):
        if weights.ndim != 4 or weights.dtype != np.int8 or not weights.size or weights.min() < -127:
            raise ValueError("weights must be int8 [outputs, taps, window, channels], above -128")
        units, taps, window, channels = weights.shape
        fan_in = taps * window * channels
        if not (window <= positions and stride > 0 and max(fan_in, positions * channels) <= MAX_INPUTS):
            raise ValueError("the window does not fit the layer's input")
        if np.shape(scales) != (units,) or np.shape(biases) != (units,):
            raise ValueError("each output needs one scale and one bias")
        self.units, self.taps, self.span = units, taps, window * channels
        self.places = (positions - window) // stride + 1
        self.hop = min(stride, positions) * channels
        self.allocate(positions * channels, self.places * units, taps - 1)

        rows, columns = padded(units), padded(fan_in)
        matrix, constants = np.zeros((rows, columns), np.int8), np.zeros((3, rows), np.float32)
        matrix[:units, :fan_in] = weights.reshape(units, fan_in)
        constants[:, :units] = scales, matrix[:units].sum(axis=1, dtype=np.int32), biases
        self.arrange(matrix)
        self.constants = constants
        self.affine = Affine(
            columns, rows, &self.weights[0], &self.spares[0], &self.constants[0, 0],
            &self.constants[1, 0], &self.constants[2, 0], 0 if rectify else -INFINITY,
        )
        self.patch = np.zeros(columns, np.float32)
        self.codes = _aligned((CHUNK * self.places, columns * self.simd.code_bytes), np.uint8)
        self.ranges = np.empty((CHUNK * self.places, 2), np.float32)
        self.products = np.empty((CHUNK * self.places, rows), np.float32)

    cdef arrange(self, const int8_t[:, ::1] matrix):
        cdef int rows = matrix.shape[0], columns = matrix.shape[1]
        cdef int8_t[::1] room = _aligned((2 * <object>rows * columns,), np.int8)
        self.spares = np.empty(<object>rows // PANEL * (columns // OCTET + 1), np.int32)
        cdef size_t used = self.simd.arrange(&matrix[0, 0], columns, rows, &room[0], &self.spares[0])
        self.weights = _aligned((used,), np.int8)
        memcpy(&self.weights[0], &room[0], used)

    cdef void apply(self, int count, float *out) noexcept nogil:
        cdef int step, place, tap, row = 0
        cdef const float *patch
        for step in range(count):
            for place in range(self.places):
                patch = &self.steps[step, place * self.hop]
                if self.span != self.affine.inputs or self.taps > 1:
                    for tap in range(self.taps):
                        memcpy(&self.patch[tap * self.span], patch + tap * self.inputs, self.span * sizeof(float))
                    patch = &self.patch[0]
                self.simd.quantise(patch, self.affine.inputs, &self.codes[row, 0], &self.ranges[row, 0])
                row += 1
        if self.units == self.affine.outputs:
            self.simd.affine(&self.affine, &self.codes[0, 0], &self.ranges[0, 0], row, out)
            return
        self.simd.affine(&self.affine, &self.codes[0, 0], &self.ranges[0, 0], row, &self.products[0, 0])
        for step in range(row):
            memcpy(out + step * self.units, &self.products[step, 0], self.units * sizeof(float))


cdef class Depthwise(Layer):
    """A filter over time for each channel. weights: [taps, channels], the oldest tap first."""

    cdef const float[:, ::1] weights
    cdef const float[::1] biases
    cdef int dilation

    def __init__(self, weights, biases, int dilation):
        taps, channels = np.shape(weights)
        if not (taps and channels and channels % PANEL == 0 and np.shape(biases) == (channels,)):
            raise ValueError(f"a depthwise layer needs a multiple of {PANEL} channels, with biases")
        if not (dilation > 0 and taps * <long long>dilation * channels <= 64 * MAX_INPUTS):
            raise ValueError("the dilation is out of range")
        self.weights = np.array(weights, np.float32, order="C")
        self.biases, self.dilation = np.array(biases, np.float32), dilation
        self.allocate(channels, channels, (taps - 1) * dilation)

    cdef void apply(self, int count, float *out) noexcept nogil:
        cdef int step
        for step in range(count):
            self.simd.depthwise(
                &self.steps[step, 0], self.dilation * self.inputs, &self.weights[0, 0],
                &self.biases[0], self.weights.shape[0], self.inputs, out + step * self.outputs,
            )


cdef class Network:
    """Feature frames in, one row of outputs for each `stack` frames out.

    A step's input is [bands, stack * planes], where a frame is [planes, bands]. The layers' output
    is `lookahead` steps late, so that many rows are dropped at the start, and made up at the end
    from the last frame. Any split of the frames gives the same rows.
    """

    cdef list layers
    cdef Layer first
    cdef int stack, planes, bands, lookahead, outputs, waiting
    cdef long frames_in, steps_run
    cdef float[::1] last_frame
    cdef float[:, ::1] rows

    def __init__(self, layers, int stack, int planes, int bands, int lookahead):
        cdef Layer layer, previous = None
        if not (layers and 0 < min(stack, planes, bands) and 0 <= lookahead <= 64):
            raise ValueError("a network needs layers, and a positive stack, planes and bands")
        width = <object>stack * planes * bands
        for layer in layers:
            if layer.inputs != width or layer.following is not None or layer is previous:
                raise ValueError(f"a layer takes {layer.inputs} values, but is given {width}")
            if previous is not None:
                previous.following = layer
            previous, width = layer, layer.outputs
        self.layers, self.first, self.outputs = list(layers), layers[0], width
        self.stack, self.planes, self.bands, self.lookahead = stack, planes, bands, lookahead
        self.last_frame = np.zeros(planes * bands, np.float32)
        self.rows = np.empty((CHUNK, width), np.float32)

    def reset(self):
        cdef Layer layer
        for layer in self.layers:
            memset(&layer.steps[0, 0], 0, layer.history * layer.inputs * sizeof(float))
        self.frames_in = self.steps_run = self.waiting = 0

    def accept(self, const float[:, ::1] features not None):
        """[frames, planes * bands] -> the rows that are ready, [steps, outputs]."""
        if not self.outputs or features.shape[1] != self.last_frame.shape[0]:
            raise ValueError(f"expected {self.planes * self.bands} features in each frame")
        cdef Py_ssize_t frames = features.shape[0]
        if not frames:
            return np.empty((0, self.outputs), np.float32)
        self.last_frame[:] = features[frames - 1]
        return self.feed(&features[0, 0], frames, features.shape[1])

    def finish(self):
        """The rows that waited for look-ahead. Then starts afresh."""
        if not self.frames_in:
            return np.empty((0, self.outputs), np.float32)
        cdef int unfilled = (self.stack - self.frames_in % self.stack) % self.stack
        rows = self.feed(&self.last_frame[0], unfilled + self.lookahead * self.stack, 0)
        self.reset()
        return rows

    cdef feed(self, const float *frame, Py_ssize_t frames, int stride):
        cdef long steps = (self.frames_in + frames) // self.stack
        cdef long ready = max(0, steps - max(self.steps_run, self.lookahead))
        result = np.empty((ready, self.outputs), np.float32)
        cdef float[:, ::1] view = result
        cdef float *out = &view[0, 0] if ready else NULL
        cdef Py_ssize_t t
        with nogil:
            for t in range(frames):
                self.place(frame + t * stride)
                if self.waiting == CHUNK:
                    out = self.run(out)
            self.run(out)
        return result

    cdef void place(self, const float *frame) noexcept nogil:
        cdef int plane, band, channels = self.stack * self.planes
        cdef float *step = &self.first.steps[self.first.history + self.waiting, 0]
        step += self.frames_in % self.stack * self.planes
        for plane in range(self.planes):
            for band in range(self.bands):
                step[band * channels + plane] = frame[plane * self.bands + band]
        self.frames_in += 1
        self.waiting += self.frames_in % self.stack == 0

    cdef float *run(self, float *out) noexcept nogil:
        cdef int row, count = self.waiting, history = self.first.history
        if not count:
            return out
        self.first.run(count, &self.rows[0, 0])
        if count < CHUNK:  # the step that is partly filled moves to the front
            memcpy(&self.first.steps[history, 0], &self.first.steps[history + count, 0], self.first.inputs * sizeof(float))
        for row in range(count):
            if self.steps_run + row >= self.lookahead:
                memcpy(out, &self.rows[row, 0], self.outputs * sizeof(float))
                out += self.outputs
        self.steps_run += count
        self.waiting = 0
        return out
