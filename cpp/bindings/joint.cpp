// The joint graphical lasso.
#include "bindings/bindings.hpp"
#include "joint/certificate.hpp"
#include "joint/solver.hpp"

namespace covsel::bindings {
namespace {

using Groups = std::vector<Covariance>;

joint::Estimate to_estimate(const Groups& s, const std::vector<Compressed>& matrices) {
  joint::Estimate estimate;
  for (const Compressed& parts : matrices) estimate.push_back(to_sparse(s[0].size(), parts));
  return estimate;
}

}  // namespace

void bind_joint(py::module_& module) {
  py::class_<joint::Weights>(module, "JointWeights").def(py::init<bool, double, double, bool>());

  module.def("joint_components", [](const Groups& s, const joint::Weights& weights,
                                    const Execution& execution) {
    return run(execution, [&](Team& team) { return joint::find_components(s, weights, team); });
  });

  // `init` is empty for a cold start.
  module.def("joint_glasso",
             [](const Groups& s, const joint::Weights& weights, const std::vector<Compressed>& init,
                const Options& options, const Execution& execution) {
               const joint::Estimate start = to_estimate(s, init);
               const joint::Solution solution = run(execution, [&](Team& team) {
                 return joint::solve(s, weights, start.empty() ? nullptr : &start, options, team);
               });
               std::vector<Compressed> precisions;
               for (const Sparse& matrix : solution.precisions)
                 precisions.push_back(to_compressed(matrix));
               return std::tuple(precisions, solution.certificate, solution.n_iter);
             });

  module.def("certify_joint",
             [](const Groups& s, const joint::Weights& weights,
                const std::vector<Compressed>& estimate, const Execution& execution) {
               const joint::Estimate theta = to_estimate(s, estimate);
               return run(execution, [&](Team& team) {
                 std::vector<Matrix> storage(s.size());
                 std::vector<MatrixView> views;
                 for (Index k = 0; k < length(s); ++k)
                   views.push_back(s[k].whole(storage[k], team));
                 return joint::certify({std::move(views), weights}, theta, team);
               });
             });
}

}  // namespace covsel::bindings
