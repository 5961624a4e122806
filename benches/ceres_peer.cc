// Solves a scene of the suite `fits` with Ceres, on one thread: ceres_peer bundle|huber|poses|network FILE ITERATIONS
//
// It prints "solved objective iterations seconds kilobytes". The time is the processor's, from the end of reading the file.

#include <ceres/ceres.h>
#include <ceres/rotation.h>

#include <Eigen/Geometry>
#include <ctime>
#include <fstream>
#include <iostream>
#include <string>
#include <vector>

namespace {

struct Sighting {
  const double* seen;

  template <typename T>
  bool operator()(const T* camera, const T* point, T* miss) const {
    T p[3];
    ceres::AngleAxisRotatePoint(camera, point, p);
    const T depth = p[2] + camera[5], u = -(p[0] + camera[3]) / depth, v = -(p[1] + camera[4]) / depth;
    const T square = u * u + v * v, zoom = camera[6] * (1.0 + square * (camera[7] + camera[8] * square));
    miss[0] = zoom * u - seen[0];
    miss[1] = zoom * v - seen[1];
    return true;
  }
};

struct Edge {
  const double* seen;
  const double* weights;

  template <typename T>
  bool operator()(const T* place_a, const T* turn_a, const T* place_b, const T* turn_b, T* miss) const {
    using Vector = Eigen::Matrix<T, 3, 1>;
    const Eigen::Map<const Eigen::Quaternion<T>> a(turn_a), b(turn_b);
    const Vector way = Eigen::Map<const Vector>(place_b) - Eigen::Map<const Vector>(place_a);
    const Eigen::Quaternion<T> turn = Eigen::Map<const Eigen::Quaterniond>(seen + 3).cast<T>();
    Eigen::Map<Vector> shift(miss), angle(miss + 3);
    shift = T(weights[0]) * (a.conjugate() * way - Eigen::Map<const Eigen::Vector3d>(seen).cast<T>());
    angle = T(2 * weights[1]) * (turn * (a.conjugate() * b).conjugate()).vec();
    return true;
  }
};

constexpr int kInputs = 5, kUnits = 10, kWeights = kUnits * (kInputs + 2) + 1;

struct Sample {
  const double* sample;

  template <typename T>
  bool operator()(const T* weights, T* miss) const {
    miss[0] = weights[kWeights - 1] - sample[kInputs];
    for (const T* unit = weights; unit < weights + kWeights - 1; unit += kInputs + 2) {
      T sum = unit[kInputs];
      for (int i = 0; i < kInputs; ++i) sum += unit[i] * sample[i];
      miss[0] += unit[kInputs + 1] * tanh(sum);
    }
    return true;
  }
};

void AddBundle(double* numbers, bool is_robust, ceres::Problem& problem) {
  const int views = numbers[0], count = numbers[2];
  double *sighting = numbers + 3, *cameras = sighting + 4 * count, *points = cameras + 9 * views;
  ceres::LossFunction* loss = is_robust ? new ceres::HuberLoss(1) : nullptr;
  for (; sighting < cameras; sighting += 4) {
    auto* cost = new ceres::AutoDiffCostFunction<Sighting, 2, 9, 3>(new Sighting{sighting + 2});
    problem.AddResidualBlock(cost, loss, cameras + 9 * int(sighting[0]), points + 3 * int(sighting[1]));
  }
}

void AddPoses(double* numbers, ceres::Problem& problem) {
  const int count = numbers[0], edges = numbers[1];
  double *poses = numbers + 4, *edge = poses + 7 * count;
  for (int e = 0; e < edges; ++e, edge += 9) {
    double *a = poses + 7 * int(edge[0]), *b = poses + 7 * int(edge[1]);
    auto* cost = new ceres::AutoDiffCostFunction<Edge, 6, 3, 4, 3, 4>(new Edge{edge + 2, numbers + 2});
    problem.AddResidualBlock(cost, nullptr, a, a + 3, b, b + 3);
  }
  auto* sphere = new ceres::EigenQuaternionManifold;
  for (int k = 0; k < count; ++k) problem.SetManifold(poses + 7 * k + 3, sphere);
  problem.SetParameterBlockConstant(poses);
  problem.SetParameterBlockConstant(poses + 3);
}

void AddNetwork(double* numbers, ceres::Problem& problem) {
  const int count = numbers[0];
  double *weights = numbers + 1, *sample = weights + kWeights;
  for (int i = 0; i < count; ++i, sample += kInputs + 1) {
    problem.AddResidualBlock(new ceres::AutoDiffCostFunction<Sample, 1, kWeights>(new Sample{sample}), nullptr, weights);
  }
}

long PeakKilobytes() {
  std::ifstream status("/proc/self/status");
  std::string word;
  long size = 0;
  while (status >> word && word != "VmHWM:") {
  }
  status >> size;
  return size;
}

}  // namespace

int main(int count, char** arguments) {
  if (count != 4) return 2;
  const std::string kind = arguments[1];
  std::ifstream file(arguments[2]);
  std::vector<double> numbers;
  for (double number; file >> number;) numbers.push_back(number);
  if (numbers.empty()) return 2;

  const std::clock_t started = std::clock();
  ceres::Problem problem;
  ceres::Solver::Options options;
  options.function_tolerance = 1e-10;
  options.max_num_iterations = std::stoi(arguments[3]);
  if (kind == "poses") {
    options.linear_solver_type = ceres::SPARSE_NORMAL_CHOLESKY;
    AddPoses(numbers.data(), problem);
  } else if (kind == "network") {
    options.linear_solver_type = ceres::DENSE_NORMAL_CHOLESKY;
    AddNetwork(numbers.data(), problem);
  } else {
    options.linear_solver_type = ceres::DENSE_SCHUR;
    AddBundle(numbers.data(), kind == "huber", problem);
  }
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
  const double seconds = double(std::clock() - started) / CLOCKS_PER_SEC;
  std::cout.precision(12);
  std::cout << (summary.termination_type == ceres::CONVERGENCE) << ' ' << summary.final_cost << ' '
            << summary.iterations.size() - 1 << ' ' << seconds << ' ' << PeakKilobytes() << '\n';
}
