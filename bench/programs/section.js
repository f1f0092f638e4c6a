// One section of the benchmark, in a process of its own.
const { name, ...options } = JSON.parse(process.argv[2]);
const { title, measure } = await import(`../sections/${name}.js`);
process.send({ title, ...(await measure(options)) });
