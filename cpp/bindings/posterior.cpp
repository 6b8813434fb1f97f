// The Markov chain behind `network`.
#include "bindings/bindings.hpp"
#include "posterior/chain.hpp"

namespace covsel::bindings {
namespace {

// A chain, with the arrays that it points into.
struct OwnedChain {
  OwnedChain(posterior::Model model, std::optional<Cells> given, const Matrix& lost,
             std::uint64_t seed)
      : cells(std::move(given)),
        intervals(cells ? std::optional(to_bounds(*cells)) : std::nullopt),
        chain(std::move(model),
              intervals ? std::make_optional<posterior::Samples>(*intervals, lost) : std::nullopt,
              seed) {}

  const std::optional<Cells> cells;
  const std::optional<network::CensoringBounds> intervals;
  posterior::Chain chain;
};

}  // namespace

void bind_posterior(py::module_& module) {
  using posterior::Model;
  py::class_<OwnedChain>(module, "Chain")
      .def(py::init([](Matrix covariance, double n, decltype(Model::allowed) allowed, Vector skew,
                       Index n_core, int sweeps_per_draw, std::optional<Cells> cells,
                       const Matrix& lost, std::uint64_t seed) {
        Model model{std::move(covariance), n,      std::move(allowed),
                    std::move(skew),       n_core, sweeps_per_draw};
        return std::make_unique<OwnedChain>(std::move(model), std::move(cells), lost, seed);
      }))
      .def("run", [](OwnedChain& self, int sweeps, const Execution& execution) {
        return run(execution, [&](Team& team) { return self.chain.run(sweeps, team.monitor()); });
      });
}

}  // namespace covsel::bindings
