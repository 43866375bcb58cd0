// A dense or hashed pair matrix, as problems/pair_tables.py lays it out.
#pragma once

enum TableKind { ABSENT, DENSE, HASHED, HASHED_TRIANGLE };

struct PairTable {
  const float* values;
  const int* owners;
  int kind;
  int size;  // a dense table's columns, or half of a hashed one's cells
  unsigned salt;

  __device__ float at(int row, int column) const {
    if (kind == ABSENT) return 0.0f;
    if (kind == DENSE) return values[(long long)row * size + column];
    if (kind == HASHED_TRIANGLE && row > column) {
      const int higher = row;
      row = column;
      column = higher;
    }
    unsigned mixed = ((unsigned)row + salt) * 0x9E3779B1u;
    mixed = (mixed ^ (mixed >> 15)) * 0x85EBCA6Bu;
    const unsigned other = (mixed ^ (mixed >> 13)) * 0xC2B2AE35u;
    const unsigned mask = size - 1;
    const unsigned first = ((mixed ^ (mixed >> 16)) + column) & mask;
    if (owners[first] == row) return values[first];
    const unsigned second = (((other ^ (other >> 16)) + column * 0x27D4EB2Fu) & mask) + size;
    return owners[second] == row ? values[second] : 0.0f;
  }
};

// Whether no earlier slot of the pod holds the same SKU.
__device__ inline bool first_copy(const int* held, int slot) {
  for (int earlier = 0; earlier < slot; ++earlier)
    if (held[earlier] == held[slot]) return false;
  return true;
}
