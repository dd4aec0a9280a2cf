// 16 loops each await 4,000 file calls, which Node hands to its pool of threads.
// An argument makes it that many times shorter.
const { stat } = require("fs/promises");

const LOOPS = 16;
const CALLS = Math.floor(4000 / Number(process.argv[2] ?? 1));

async function loop() {
  let folders = 0;
  for (let call = 0; call < CALLS; call++) folders += (await stat("/")).isDirectory();
  return folders;
}

Promise.all(Array.from({ length: LOOPS }, loop)).then((counts) =>
  console.log(counts.reduce((sum, count) => sum + count)),
);
