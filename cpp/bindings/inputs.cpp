// Data, covariances and penalties.
#include "bindings/bindings.hpp"
#include "common/dense.hpp"
#include "common/penalty.hpp"
#include "common/regression.hpp"
#include "common/samples.hpp"
#include "common/tiles.hpp"

namespace covsel::bindings {

void bind_inputs(py::module_& module) {
  py::class_<Execution>(module, "Execution")
      .def(py::init<int, double, py::object>(), "n_threads"_a, "max_time"_a = kInfinity,
           "progress"_a = py::none());

  // These two are views, so their arrays are neither converted nor let go.
  py::class_<Covariance>(module, "Covariance")
      .def(py::init([](const Array<double>& numbers, bool stored) {
             return Covariance(to_view(numbers), stored);
           }),
           "numbers"_a.noconvert(), "stored"_a, py::keep_alive<1, 2>());

  py::class_<Penalty>(module, "Penalty")
      .def(py::init([](const Array<double>& full) { return Penalty(to_view(full)); }),
           "full"_a.noconvert(), py::keep_alive<1, 2>())
      .def(py::init([](double usual, const Vector& diagonal, std::optional<Compressed> listed) {
        const Index p = diagonal.size();
        return Penalty(usual, diagonal, listed ? to_sparse(p, *listed) : Sparse(p, p));
      }));

  module.def("prepare_samples", [](const py::array_t<double, 0>& table, bool center,
                                   bool standardize, const Execution& execution) {
    const auto step = [&](int axis) { return table.strides(axis) / table.itemsize(); };
    const StridedView samples(table.data(), table.shape(0), table.shape(1), {step(1), step(0)});
    return run(execution, [&](Team& team) {
      Samples prepared = prepare_samples(samples, center, standardize, team);
      return std::pair(std::move(prepared.x), std::move(prepared.deviation));
    });
  });

  module.def("gram_matrix", [](const Array<double>& x, const Execution& execution) {
    const MatrixView data = to_view(x);
    return run(execution, [&](Team& team) { return gram_matrix(data, team); });
  });

  module.def("is_positive_definite", [](Matrix a, const Execution& execution) {
    return run(execution, [&](Team& team) { return cholesky(a, team); });
  });

  module.def("regress_on_neighbours", [](const Covariance& s, const Compressed& estimate,
                                         const Memo* memo, const Execution& execution) {
    const Sparse graph = to_sparse(s.size(), estimate);
    return run(execution, [&](Team& team) {
      Regressions r = regress_on_neighbours(s, graph, neighbourhoods_in(memo), team);
      return std::tuple(std::move(r.coefficients), std::move(r.losses), std::move(r.unexplained),
                        std::move(r.quadratic), std::move(r.own));
    });
  });

  module.def("partial_correlations",
             [](const Covariance& s, const Compressed& neighbours, bool of_both,
                const Array<Index>& first, const Array<Index>& second, const Execution& execution) {
               const Sparse graph = to_sparse(s.size(), neighbours);
               const Index *rows = first.data(), *columns = second.data(), count = first.size();
               return run(execution, [&](Team& team) {
                 return partial_correlations(s, graph, of_both, rows, columns, count, team);
               });
             });

  // Each pair i < j with |S_ij| above the threshold, as i * p + j, in an array for each thread.
  module.def("pairs_above", [](const Covariance& s, double threshold, const Execution& execution) {
    std::vector<Indices> found(execution.n_threads);
    const auto confirm = [&](Index j, Index i, int thread) {
      if (std::abs(s(i, j)) > threshold) found[thread].push_back(i * s.size() + j);
    };
    run(execution,
        [&](Team& team) { visit_large_pairs(s, [&](int) { return threshold; }, confirm, team); });
    std::vector<Array<Index>> arrays;
    for (const Indices& codes : found) arrays.emplace_back(length(codes), codes.data());
    return arrays;
  });

  module.def("largest_pair", [](const Covariance& s, const Penalty& penalty, const Vector& factor,
                                const Execution& execution) {
    return run(execution, [&](Team& team) { return largest_pair(s, penalty, factor, team); });
  });
}

}  // namespace covsel::bindings
