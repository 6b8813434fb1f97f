// Pruning a graph, differences between groups, and scores that are known within intervals.
#include "bindings/bindings.hpp"
#include "network/censored_regression.hpp"
#include "network/companions.hpp"
#include "network/differences.hpp"
#include "network/pruning.hpp"

namespace covsel::bindings {

void bind_network(py::module_& module) {
  module.def("companions",
             [](const Covariance& s, double threshold, Index count, const Execution& execution) {
               const Indices codes = run(execution, [&](Team& team) {
                 return network::companions(s, threshold, count, execution.n_threads, team);
               });
               return Array<Index>(length(codes), codes.data());
             });

  module.def("closest_partners", [](const Covariance& s, const Compressed& edges,
                                    const Execution& execution) {
    const Sparse graph = to_sparse(s.size(), edges);
    network::Partners found =
        run(execution, [&](Team& team) { return network::closest_partners(s, graph, team); });
    return std::pair(Array<Index>(s.size(), found.partner.data()), std::move(found.correlation));
  });

  module.def("eliminate", [](const Covariance& s, const Compressed& edges,
                             const Array<Index>& protected_partner, double n, double floor,
                             const Memo* memo, const Execution& execution) {
    const Sparse graph = to_sparse(s.size(), edges);
    const Indices partners(protected_partner.data(),
                           protected_partner.data() + protected_partner.size());
    return run(execution, [&](Team& team) {
      return network::eliminate(s, graph, partners, n, floor, neighbourhoods_in(memo), team);
    });
  });

  module.def("find_differences", [](const std::vector<Array<double>>& groups, const Vector& weights,
                                    double floor, const Execution& execution) {
    std::vector<MatrixView> views;
    for (const Array<double>& group : groups) views.push_back(to_view(group));
    const auto [codes, spreads] = run(execution, [&](Team& team) {
      return network::find_differences(views, weights, floor, team.monitor());
    });
    return std::pair(Array<Index>(length(codes), codes.data()),
                     Array<double>(length(spreads), spreads.data()));
  });

  module.def(
      "expect_scores",
      [](const Cells& cells, const Array<double>& basis, Array<double>& scores,
         const Execution& execution) {
        const network::CensoringBounds intervals = to_bounds(cells);
        const MatrixView columns = to_view(basis);
        const Eigen::Map<Matrix> out(scores.mutable_data(), scores.shape(0), scores.shape(1));
        return run(execution, [&](Team& team) {
          return network::expect_scores(intervals, columns, out, team);
        });
      },
      py::arg(), py::arg(), py::arg().noconvert(), py::arg());

  module.def("sample_scores", [](const Cells& cells, const Compressed& edges, int sweeps,
                                 std::uint64_t seed, const Execution& execution) {
    const network::CensoringBounds intervals = to_bounds(cells);
    const Sparse graph = to_sparse(intervals.low.cols(), edges);
    network::Sampled found = run(execution, [&](Team& team) {
      return network::sample_scores(intervals, graph, sweeps, seed, team);
    });
    return std::tuple(std::move(found.coefficients), std::move(found.correlations),
                      std::move(found.information), std::move(found.unexplained),
                      std::move(found.draw));
  });
}

}  // namespace covsel::bindings
