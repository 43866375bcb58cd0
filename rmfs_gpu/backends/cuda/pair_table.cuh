// A dense or hashed pair matrix, as problems/common/pair_tables.py lays it out.
#pragma once
#include "common.cuh"

enum TableKind { ABSENT, DENSE, HASHED, HASHED_TRIANGLE };

struct PairTable {
  const float* values;
  const int* owners;
  const unsigned* salt;
  int kind;
  int size;  // a dense table's columns, or half of a hashed one's cells
};

// The cell of a hashed table. An absent pair has the last, which holds 0.
__device__ inline int hashed_cell(const PairTable& table, unsigned salt, int row, int column) {
  unsigned mixed = ((unsigned)row + salt) * 0x9E3779B1u;
  mixed = (mixed ^ (mixed >> 15)) * 0x85EBCA6Bu;
  const unsigned other = (mixed ^ (mixed >> 13)) * 0xC2B2AE35u;
  const unsigned mask = table.size - 1;
  const int first = ((mixed ^ (mixed >> 16)) + column) & mask;
  const int second = (((other ^ (other >> 16)) + column * 0x27D4EB2Fu) & mask) + table.size;
  // Without a branch, so that a CPU has many of these reads in flight.
  const int absent = 2 * table.size;
  return min(first + (table.owners[first] != row) * absent,
             min(second + (table.owners[second] != row) * absent, absent));
}

__device__ inline int triangle_cell(const PairTable& table, unsigned salt, int one, int other) {
  return hashed_cell(table, salt, min(one, other), max(one, other));
}

__device__ inline float entry(const PairTable& table, int row, int column) {
  if (table.kind == ABSENT) return 0.0f;
  if (table.kind == DENSE) return table.values[(long long)row * table.size + column];
  if (table.kind == HASHED) return table.values[hashed_cell(table, *table.salt, row, column)];
  return table.values[triangle_cell(table, *table.salt, row, column)];
}
