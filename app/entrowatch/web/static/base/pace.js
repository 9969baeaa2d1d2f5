/**
 * A function that asks for `work` to be done. Runs never overlap and are `pause` milliseconds
 * apart; any number of requests during one run or pause lead to one more run.
 */
export function paced(work, pause) {
  let busy = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (busy) return;
    busy = true;
    try {
      while (wanted) {
        wanted = false;
        await work();
        await new Promise((resolve) => setTimeout(resolve, pause));
      }
    } finally {
      busy = false;
    }
  };
}
