import { describeFacts } from "../limiter/facts-suite.ts";
import { describeSimulation } from "../limiter/simulation-suite.ts";
import { describeRedis, startCluster } from "../support/redis.ts";
import { useRedis } from "./limiter-fixture.ts";

describeRedis("on one server", () => {
  const { create } = useRedis();
  describeFacts(create);
  // The model knows no cache, so a long one shows that its answers are those Redis would give.
  describeSimulation((options) => create({ ...options, denialCache: "1h" }), { stepCount: 150 });
});

describeRedis("on a cluster", () => {
  const { create } = useRedis(startCluster);
  let limiterCount = 0;
  // The suites link different keys. Each limiter has a tag of its own, so every node takes part.
  const tagged = (options) => create({ ...options, hashTag: `tag-${limiterCount++}` });
  describeFacts(tagged);
  describeSimulation(tagged, { stepCount: 40 });
});
