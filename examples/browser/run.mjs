// Runs the module whose path is the first argument, and checks its answers.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";

const module = new WebAssembly.Module(readFileSync(process.argv[2]));
assert.deepEqual(WebAssembly.Module.imports(module), []);
const { least_fuel, takes_time_limit } = new WebAssembly.Instance(module).exports;

// The fuel that a native build finds.
for (const [steps, expected] of [[30, 1.000039], [1000, 0.999628]]) {
    const fuel = least_fuel(1, steps);
    console.log(`${steps} steps: fuel ${fuel.toFixed(6)}`);
    assert.ok(Math.abs(fuel - expected) < 1e-5);
}
assert.ok(!takes_time_limit());
