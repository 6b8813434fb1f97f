// Pruning a graph.
#include "bindings/bindings.hpp"
#include "network/pruning.hpp"

namespace covsel::bindings {

void bind_network(py::module_& module) {
  module.def("closest_partners", [](const Covariance& s, const Compressed& edges,
                                    const Execution& execution) {
    const Sparse graph = to_sparse(s.size(), edges);
    network::Partners found =
        run(execution, [&](Team& team) { return network::closest_partners(s, graph, team); });
    return std::pair(Array<Index>(s.size(), found.partner.data()), std::move(found.correlation));
  });

  module.def("eliminate", [](const Covariance& s, const Compressed& edges,
                             const Array<Index>& spared, double n, double floor,
                             const Execution& execution) {
    const Sparse graph = to_sparse(s.size(), edges);
    const Indices partners(spared.data(), spared.data() + spared.size());
    return run(execution,
               [&](Team& team) { return network::eliminate(s, graph, partners, n, floor, team); });
  });
}

}  // namespace covsel::bindings
