// Worker threads, the thread pool and timed waits, all of which sit on V8's and libuv's locks.
const { Worker, isMainThread, workerData } = require("worker_threads");
const { once } = require("events");
const { promisify } = require("util");
const pbkdf2 = promisify(require("crypto").pbkdf2);

async function main() {
  const counter = new Int32Array(new SharedArrayBuffer(8));
  const workers = [0, 1].map(() => new Worker(__filename, { workerData: counter }));
  const exits = Promise.all(workers.map((worker) => once(worker, "exit")));
  const keys = await Promise.all([..."abcd"].map((salt) => pbkdf2("", salt, 500, 4, "sha256")));
  await exits;
  console.log(counter[0], Atomics.wait(counter, 1, 0, 5), Buffer.concat(keys).toString("hex"));
}

if (isMainThread) main();
else for (let i = 0; i < 20000; i++) Atomics.add(workerData, 0, 1);
