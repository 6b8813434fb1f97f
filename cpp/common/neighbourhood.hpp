// The covariance among one variable and its neighbours. It is kept from one fit to the next, since
// an entry costs a pass over the samples unless S is stored.
#pragma once

#include "common/covariance.hpp"

namespace covsel {

struct Neighbourhood {
  Indices members;  // the variable and its neighbours, sorted
  Matrix gram;      // S[members, members], with columns padded to whole cache lines; or empty

  // Returns where each of the column's rows is in `gram`, or -1.
  Indices slots_of(const SparseColumn& w) const {
    Indices slots(w.size, -1);
    for (Index a = 0, old = 0; a < w.size && old < gram.cols();) {
      if (members[old] == w.rows[a]) slots[a] = old;
      members[old] < w.rows[a] ? ++old : ++a;
    }
    return slots;
  }

  // Returns S among the column's rows, of which only what is not at hand is computed.
  Matrix block(const Covariance& s, const SparseColumn& w) const {
    const Indices slots = slots_of(w);
    Matrix result(w.size, w.size);
    for (Index b = 0; b < w.size; ++b) {
      result(b, b) = s.variance()[w.rows[b]];
      for (Index a = b + 1; a < w.size; ++a) {
        const bool at_hand = slots[a] >= 0 && slots[b] >= 0;
        result(a, b) = result(b, a) = at_hand ? gram(slots[a], slots[b]) : s(w.rows[a], w.rows[b]);
      }
    }
    return result;
  }

  // Makes the column's rows the members, computing only the entries that are new.
  void become(const Covariance& s, const SparseColumn& w, bool with_gram) {
    if (std::equal(w.rows, w.rows + w.size, members.begin(), members.end()) &&
        with_gram == (gram.size() > 0)) {
      return;
    }
    Matrix next;
    if (with_gram) {
      const Indices old_slot = slots_of(w);
      Indices kept, fresh;
      for (Index a = 0; a < w.size; ++a) (old_slot[a] >= 0 ? kept : fresh).push_back(a);
      next.resize(round_up(w.size, 8), w.size);
      next.bottomRows(next.rows() - w.size).setZero();
      for (const Index b : kept) {
        for (const Index a : kept) next(a, b) = gram(old_slot[a], old_slot[b]);
      }
      // The loops have no branch, so that their many cache misses overlap.
      for (Index k = 0; k < length(fresh); ++k) {
        const Index b = fresh[k];
        const auto fill = [&](Index a) { next(a, b) = next(b, a) = s(w.rows[a], w.rows[b]); };
        std::for_each(kept.begin(), kept.end(), fill);
        std::for_each(fresh.begin() + k + 1, fresh.end(), fill);
        next(b, b) = s.variance()[w.rows[b]];
      }
    }
    gram.swap(next);
    members.assign(w.rows, w.rows + w.size);
  }
};

using Neighbourhoods = std::vector<Neighbourhood>;

}  // namespace covsel
