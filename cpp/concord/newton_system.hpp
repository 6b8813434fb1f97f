// The linear system of a Newton step on a support: a diagonal, plus one Gram block for each node.
//
// A sparse support is factorised. On a denser one that costs too much, but if the variables share a
// few strong factors, each block is those factors plus a well-conditioned rest. Conjugate gradients
// then converge quickly once the factors are taken exactly, which needs a far smaller
// factorisation.
#pragma once

#include <optional>

#include "common/cholesky.hpp"

namespace covsel::concord {

class NewtonSystem {
 public:
  struct Block {
    Indices at;
    Matrix gram;
  };

  struct Price {
    double operations, bytes;
  };

  NewtonSystem(Vector diagonal, std::vector<Block> blocks, Team& team)
      : diagonal_(std::move(diagonal)), blocks_(std::move(blocks)), team_(team) {}

  // Returns the cost of the cheaper method, as found by trying conjugate gradients.
  Price price() const;

  // Solves the Newton system. Nothing if the system is singular in double precision, or needs more
  // than `memory`.
  std::optional<Vector> solve(const Vector& b, double memory) const;

 private:
  Sparse assembled() const;
  Vector times(const Vector& x) const;
  double iteration_cost() const;
  // Adds what it spends to `price`, and gives up when that reaches `most`.
  std::optional<Vector> iterate(const Vector& b, const Price& most, Price& price) const;

  const Vector diagonal_;
  const std::vector<Block> blocks_;
  Team& team_;
};

}  // namespace covsel::concord
