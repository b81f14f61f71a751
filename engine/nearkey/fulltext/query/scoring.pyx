"""BM25, as every layout computes it. A leaf or a phrase scores, in whole units,

    bonus + 1 + floor(weight * x / (x + k1))        x = f / (1 - b + b * n / mean n)

where f counts each occurrence as its field's weight, and n is the length that the document's code stands for.
By field, which is BM25F (Robertson, Zaragoza and Taylor 2004), x is the sum of each field's own such ratio.
"""

cimport cython

from nearkey.buffer cimport Buffer, extend

K1, B = SATURATION, SLOPE
LEFT_OUT = -1.0  # the weight of a field in which a word is not sought


cdef enum:
    MOST_SCALES = 64


@cython.final
cdef class Scoring:
    """One way of counting occurrences in an index's segments. Threads share it."""

    def __cinit__(self, list readers not None, double mean_length, dict mean_field_lengths, weights):
        """With the fields' mean lengths, it goes by field."""
        self.readers, self.mean, self.means, self.weights = readers, mean_length, mean_field_lengths, weights
        self.by_field, self.scales = mean_field_lengths is not None, {}

    cdef bint is_full(self) noexcept:
        """Scales are never dropped, as queries point at them. So one that has many is used no more."""
        return len(self.scales) > MOST_SCALES

    cdef const Scale* scales_for(self, field) except NULL:
        """One for each segment, for a word that is sought in `field`."""
        if field is None and self.everywhere:
            return self.everywhere
        made = self.scales.get(field)
        if made is None:
            made = self.scales.setdefault(field, make_scales(self, field))
        cdef const Scale* scales = <Scale*>(<Buffer>(<list>made)[0]).data
        self.everywhere = scales if field is None else self.everywhere
        return scales


cdef list make_scales(Scoring scoring, sought):
    """The array, and then the buffers that it points into."""
    cdef Buffer array = Buffer(), table
    cdef list made = [array], weights
    cdef double mean = scoring.mean, own
    cdef dict means = scoring.means
    cdef Scale* scale
    cdef dict tables = {}
    for reader in scoring.readers:
        summary = reader.summary
        scale = <Scale*>extend(array, sizeof(Scale))
        scale[0] = Scale(NULL, Field(1, SLOPE / mean), NULL, 0, 1, False, False, not reader.parts.packed)
        scale.by_field = scoring.by_field and len(summary.totals) > 1
        if scoring.by_field and len(summary.totals) == 1:
            scale.all.slope = SLOPE / <double>means[reader.field_names[0]]
        own = max(summary.words, 1) / reader.size
        scale.gain = max(1.0, SLOPE / scale.all.slope / own)
        scale.mean = 0 if scale.by_field else own
        plain = sought is None and scoring.weights is None and not scale.by_field
        weights = [1.0] if plain else field_weights(reader.fields, sought, scoring.weights)
        if len(weights) <= 1:
            scale.all.weight = weights[0] if weights else LEFT_OUT
            scale.gain *= max(scale.all.weight, 1e-9)
            if (key := (scale.all.weight, scale.all.slope)) not in tables:
                made.append(tables.setdefault(key, saturations_for(scale)))
            scale.saturations = <double*>(<Buffer>tables[key]).data
            continue
        made.append(table := Buffer())
        if scale.by_field:
            gains = []
            for weight, name, (words, documents) in zip(weights, reader.field_names, summary.totals):
                (<Field*>extend(table, sizeof(Field)))[0] = Field(weight, SLOPE / <double>means[name])
                gains.append(weight * max(1.0, means[name] * documents / max(words, 1)))
            scale.gain = max(*gains, 1e-9)
        else:
            for weight in weights:
                (<Field*>extend(table, sizeof(Field)))[0] = Field(weight, 0)
            scale.gain *= max(*weights, 1e-9)
        scale.fields, scale.partial = <Field*>table.data, LEFT_OUT in weights
    return made


cdef Buffer saturations_for(const Scale* scale):
    cdef Buffer table = Buffer()
    cdef double* entries = <double*>extend(table, 256 * TABULATED * sizeof(double))
    cdef size_t index
    for index in range(256 * TABULATED):
        entries[index] = saturation(
            normalised(scale.all.weight * (index // 256 + 1), scale.all.slope, index % 256)
        )
    return table


def is_within(str field, outer):
    """`author.name` is within `author`, and every field is within None."""
    return outer is None or field == outer or field.startswith(outer + ".")


cpdef list field_weights(fields, sought, weights):
    """A field has the weight that is given for it, or else that of the nearest field around it, or else 1."""
    return [weight_of(field, weights or {}) if is_within(field, sought) else LEFT_OUT for field in fields]


cdef double weight_of(str field, weights) except? -1:
    while field not in weights and "." in field:
        field = field.rpartition(".")[0]
    return weights.get(field, 1.0)
